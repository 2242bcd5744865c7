"""A pretend laboratory for the example. Nothing here was really measured.

    python measure.py next/suggestions.csv

"measures" each suggested setting, and adds the results to measurements.csv.
"""

import csv
import math
import random
import sys
from pathlib import Path


def simulate(celsius, minutes, rate, ratio):
    """The percentages of B and C from A → B → C, both of first order. It made runs.csv."""
    heat = (celsius - 100) / 30
    first = rate * math.exp(heat) * minutes
    second = ratio * rate * math.exp(1.6 * heat) * minutes
    product = 100 * first / (first - second) * (math.exp(-second) - math.exp(-first))
    return product, 100 * (1 - math.exp(-first)) - product


def reality(celsius, minutes):
    """The simulator at the true parameters, less the product that is lost in a long, cool run."""
    product, impurity = simulate(celsius, minutes, rate=0.07, ratio=0.14)
    return product * (1 - 0.2 * (minutes / 60) ** 2), impurity


if __name__ == "__main__":
    table = Path(__file__).with_name("measurements.csv")
    lines = table.read_text(encoding="utf-8").splitlines()
    with Path(sys.argv[1]).open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            setting, noise = (
                (float(row["celsius"]), float(row["minutes"])),
                random.Random(len(lines)),
            )
            product, impurity = reality(*setting)
            values = (product + noise.gauss(0, 0.4), impurity * noise.lognormvariate(0, 0.02))
            lines.append("{:g},{:g},{:.1f},{:.2f}".format(*setting, *values))
            print(lines[-1])
    table.write_text("\n".join(lines) + "\n", encoding="utf-8")
