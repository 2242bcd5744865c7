"""The largest study that is accepted."""

import pytest

from kohdesign.base.errors import InputError, SizeError
from kohdesign.study import capacity
from kohdesign.study.load import load_study, read_spec


@pytest.mark.parametrize(
    ("changes", "what"),
    [
        ({"candidates": {"grid": 10**12}}, "1,000,000,000,000 candidates"),
        ({"inputs": {name: [0, 1] for name in "abcdefg"}}, "78,125 candidates"),
        ({"targets": {"sobol": capacity.MAX_TARGET_VALUES + 1}}, "targets"),
        (
            {"targets": {"sobol": capacity.MAX_TARGET_VALUES}, "outputs": ["y", "z"]},
            "targets with 2 outputs",
        ),
        ({"outputs": [f"y{k}" for k in range(capacity.MAX_OUTPUTS + 1)]}, "outputs"),
        ({"draws": capacity.MAX_DRAWS + 1}, "draws"),
        (
            {"simulations": None, "simulator": {"function": "m.py:f", "runs": 10**9}},
            "simulator runs",
        ),
    ],
)
def test_a_declared_size_is_refused_from_the_settings_alone(study_file, changes, what):
    with pytest.raises(SizeError, match=f"{what}; the limit is .* Reduce"):
        read_spec(study_file(**changes))


@pytest.mark.parametrize(
    ("key", "limit"),
    [("field", capacity.MAX_MEASURED_VALUES), ("targets", capacity.MAX_TARGET_VALUES)],
)
def test_a_long_table_is_refused_before_the_simulator_is_opened(study_file, key, limit):
    def load(rows):
        table = "x,y\n" + "".join(f"{row},1\n" for row in range(rows))
        changes = {key: "long.csv", "simulations": None, "simulator": "absent.py:f"}
        load_study(study_file({"long.csv": table}, **changes))

    with pytest.raises(SizeError):
        load(limit + 1)
    with pytest.raises(InputError, match=r"absent\.py: no such file"):
        load(limit)


def test_replicates_do_not_count_towards_the_limit(load):
    rows = capacity.MAX_MEASURED_VALUES + 1
    assert len(load({"field.csv": "x,y\n" + "1,2\n" * rows}).field.inputs) == rows
