import pytest
import yaml

from kohdesign import InputError
from kohdesign.advice.request import prepare
from kohdesign.study.points.options import typed_given, with_options
from tests.support.laboratory import INPUTS, spec_of


def test_values_are_read_as_they_are_typed():
    given = typed_given(["oven = NEW", "ambient=21.5"])
    spec = with_options(spec_of(INPUTS), "load", given)
    assert (spec.same, spec.given, spec.unknown) == (["load"], {"oven": 1, "ambient": 21.5}, [])
    with pytest.raises(InputError, match="NAME=VALUE"):
        typed_given(["ambient"])


@pytest.mark.parametrize(
    ("same", "given", "message"),
    [
        ("ovn", None, "same: unknown input 'ovn'; the nearest is 'oven'"),
        ("ambient", None, "is observed.*--given"),
        (None, {"k": 1}, "given: unknown input"),
        (None, {"oven": "hot"}, "unknown level 'hot'"),
        (None, {"ambient": "warm"}, r"from 10 to 35 \(in °C\)"),
        (None, {"ambient": 36}, "from 10 to 35"),
        (None, {"load": 4.02}, "the nearest value is 4"),
        (None, {"load": 5, "speed": 8, "ambient": 20}, "meets the constraints at load=5 kN, sp"),
        (None, {"speed": 3}, "for every value of ambient"),
    ],
)
def test_bad_options_are_refused_before_the_simulator_is_read(tmp_path, same, given, message):
    keys = {"inputs": INPUTS, "outputs": "y", "simulator": "absent.py:simulate"}
    keys["constraints"] = ["load * speed <= 28", "speed >= ambient / 10"]
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(keys, sort_keys=False), "utf-8")
    with pytest.raises(InputError, match=message):
        prepare(tmp_path / "study.yaml", 1, same=same, given=given)
