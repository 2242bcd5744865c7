"""A simulator of creep, and made-up measurements that it does not quite explain."""

from pathlib import Path

import numpy as np


def simulate(load, stiffness, fluidity, hours):
    return load / stiffness + fluidity * load * np.sqrt(hours) / 3


def reality(load, hours):
    """Under a high load the specimen speeds up late, which the simulator does not know."""
    return simulate(load, 2400, 8e-5, hours) + 0.006 * (load / 80) ** 2 * (hours / 100) ** 2


if __name__ == "__main__":
    rng, folder = np.random.default_rng(0), Path(__file__).parent / "specimens"
    folder.mkdir(exist_ok=True)
    for load, end, points in ((25, 100, 14), (40, 100, 12), (50, 100, 9), (75, 70, 10)):
        hours = np.linspace(0, end, points)
        strain = reality(load, hours) * rng.normal(1, 0.01) + rng.normal(0, 2e-4, points)
        rows = np.column_stack([hours, 100 * strain])
        np.savetxt(folder / f"{load}MPa.txt", rows, "%8.3f", header="t  elongation")
