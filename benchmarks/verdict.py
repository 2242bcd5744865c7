"""The verdict and the warnings, held against new measurements at the targets.

The real studies are the shipped ones without curves, and any folder of the data with a study.yaml.
"""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import kohdesign
from benchmarks.common import Tables
from benchmarks.real import errors, real_study
from benchmarks.troubles import TROUBLES, Case, made_up, real
from kohdesign.study.capacity import MAX_MEASURED_VALUES

CLEAN, EACH_TROUBLE, EACH_REAL = 100, 14, 6
_ROWS = r"rows? ([\d, ]+): .*(slip|swapped|crashed)"
_PATTERNS = "order of the rows|grows with|swapped|0 or 1|wraps around|never negative"


def _at_most_the_limit(path: Path) -> kohdesign.Study:
    """The study, with no more rows of its field.csv than may be loaded."""
    field = pd.read_csv(path.with_name("field.csv"))
    field = field.sample(min(len(field), MAX_MEASURED_VALUES), random_state=0)
    return kohdesign.load_study(path, overrides={"field": field})


def cases(data: Path, first_seed: int, share: float = 1.0) -> Iterator[Case]:
    """Seeds below 1,000 were used in development."""

    def seeds(count: int) -> range:
        return range(first_seed, first_seed + round(share * count))

    yield from (made_up("clean", seed) for seed in seeds(CLEAN))
    yield from (made_up(kind, seed) for kind in TROUBLES for seed in seeds(EACH_TROUBLE))
    studies = [real_study(name, data) for name in ("pipe", "balldrop", "spotweld")]
    for study in [*studies, *map(_at_most_the_limit, sorted(data.glob("*/study.yaml")))]:
        yield from (real(study, far, seed) for far in (False, True) for seed in seeds(EACH_REAL))


def judged(case: Case) -> dict[str, object]:
    found = kohdesign.calibrate(case.study, cache=False)
    rmse, coverage = errors(case.new, found.predictions)
    stated = re.search(r"missed by about (\S+),", found.verdict)
    named = [match[1] for text in found.warnings if (match := re.search(_ROWS, text))]
    rows = {int(row) for each in named for row in each.split(",")}
    return {
        "kind": case.kind,
        "well measured": case.well_measured,
        "trusted": "can be trusted" in found.verdict,
        "coverage": coverage,
        "ratio": rmse / float(stated[1]) if stated else float("nan"),
        "pattern": any(re.search(_PATTERNS, text) for text in found.warnings),
        "wrong rows named": set(case.wrong_rows) <= rows if case.wrong_rows else float("nan"),
        "other rows named": bool(rows - set(case.wrong_rows)),
        "said": " ".join([found.verdict, *found.warnings]),
    }


def tables(found: pd.DataFrame) -> Tables:
    trusted, clean = found[found.trusted], found[found.kind == "clean"]
    measures = {
        "called trustworthy, yet the intervals hold under 70%": trusted.coverage < 0.7,
        "called trustworthy, yet the RMSE is over 3 times the stated error": trusted.ratio > 3,
        "clean, yet warned of a pattern or an odd output": clean.pattern,
        "clean, yet a row is named": clean["other rows named"],
        "clean and well measured, and called trustworthy": clean.trusted[clean["well measured"]],
    }
    rows = [[name, int(met.sum()), len(met), f"{met.mean():.1%}"] for name, met in measures.items()]
    yield "The verdict", pd.DataFrame(rows, columns=["study", "count", "of", "share"])
    counted = ["trusted", "pattern", "wrong rows named", "other rows named"]
    kinds = found.astype(dict.fromkeys(counted, float)).groupby("kind", sort=False)
    by_kind = (
        kinds[counted].sum(min_count=1).assign(studies=kinds.size(), ratio=kinds.ratio.median())
    )
    yield "By kind, with the median RMSE over the stated error", by_kind.reset_index()


def run(data: Path) -> Tables:
    warnings.simplefilter("ignore")
    yield from tables(pd.DataFrame(map(judged, cases(data, first_seed=1000))))
