"""At fixed coordinates, every kind of study has the densities and scores that 0.2.0 gave it.

Stored posteriors are such coordinates, so a change here changes what they mean.
"""

import json
from pathlib import Path

import pytest

from tests.released.kinds_of_study import KINDS, numbers

RECORDED = json.loads((Path(__file__).parent / "c1cff0e/numbers.json").read_text("utf-8"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_numbers_are_those_of_the_release(kind):
    found = numbers(kind)
    for name, values in RECORDED[kind].items():
        assert found[name] == pytest.approx(values, rel=1e-6, abs=1e-8), name
