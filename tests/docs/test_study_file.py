"""The pages on the study file and its simulators, against the code."""

import re

import numpy as np
import pytest
import yaml
from numpy.testing import assert_array_equal

from kohdesign.study.load import load_study
from kohdesign.study.schema import spec
from kohdesign.study.schema.catalogue import CRITERIA, KERNELS
from kohdesign.study.schema.spec_parser import parse_settings
from kohdesign.study.schema.table_spec import TableSpec
from tests.support.manual import code_blocks, read_page

SECTIONS = [
    value
    for value in vars(spec).values()
    if isinstance(value, type)
    and issubclass(value, spec.Section)
    and value.model_fields
    and value is not TableSpec  # in tables.md
]
TABLES = {
    "Key": spec.StudySpec,
    "Key of `simulator`": spec.SimulatorSpec,
    "Key of an output": spec.OutputSpec,
    "Key of `curve`": spec.CurveSpec,
    "Key of `model`": spec.ModelSpec,
    "Key of `truth`": spec.TruthSpec,
    "Key of both processes": spec.ProcessSpec,
    "Key of `emulator`": spec.EmulatorSpec,
    "Key of `discrepancy`": spec.DiscrepancySpec,
    "Key of `design`": spec.DesignSpec,
    "Key of `data`": spec.DataSpec,
}


@pytest.fixture(scope="module")
def page():
    return read_page("reference/study-file.md") + read_page("reference/simulators.md")


def written_keys(section):
    return {key for key, field in section.model_fields.items() if not field.exclude}


def test_every_example_loads_as_the_page_describes(page, save):
    save("runs.csv", "load,current,tuning,diameter\n3.8,20,0.8,4\n5.5,30,8,7\n")
    save("measurements.csv", *code_blocks(page, "csv"))
    save("model.py", *code_blocks(page, "python"))
    first, _, _, model, function, _ = code_blocks(page, "yaml")
    truth = 'truth: "real.py:real"\nfield: {maximin: 5}\n'
    save("real.py", "def real(height):\n    return height / 5\n")
    short, full, simulated = (
        load_study(save("s.yaml", text)) for text in (first, first + model, function + truth)
    )
    assert_array_equal(short.field.sd, [[0.9], [0], [np.nan]])
    assert short.pending.tolist() == [[5.2, 28]]
    assert (len(short.candidates), full.spec.model.discrepancy.scale) == (100, "constant")
    assert (len(simulated.runs.inputs), len(simulated.field.inputs)) == (40, 5)


def test_the_excerpts_are_valid_settings(page):
    tables = read_page("reference/tables.md")
    _, kinds, curve, *_ = code_blocks(page, "yaml")
    spec, _ = parse_settings(yaml.safe_load(kinds) | {"simulations": "runs.csv"}, "page")
    assert set(spec.input_kinds.values()) == {"linear", "log", "integer", "levels"}
    settings = yaml.safe_load(curve + code_blocks(tables, "yaml")[0])
    settings["inputs"]["thickness"] = [20, 22]
    assert parse_settings(settings, "page")[0].simulations.design == "design.txt"


def test_every_key_criterion_and_kernel_is_on_the_page(page):
    keys = {key for section in SECTIONS for key in written_keys(section)}
    named = set(re.findall(r"`\{?(\w+)[`:]", page))
    assert {*keys, *CRITERIA, *KERNELS} - named == set()


@pytest.mark.parametrize("title", TABLES)
def test_the_tables_give_the_real_keys_and_defaults(page, title):
    section = TABLES[title]
    table = page.partition(f"| {title} | Default |")[2].partition("\n\n")[0]
    defaults = dict(re.findall(r"^\| `(\w+)` \| ?(.*?) \|", table, re.MULTILINE))
    keys = written_keys(section)
    assert keys & set(section.__annotations__) <= set(defaults) <= keys
    for key, text in defaults.items():
        field = section.model_fields[key]
        assert (text == "required") == field.is_required(), key
        if text.startswith("`"):
            default = field.default
            if isinstance(default, spec.Section):
                default = default.model_dump(exclude_defaults=True)
            assert yaml.safe_load(text.strip("`")) == default, key


def test_the_formulas_page_loads(save):
    study = load_study(save("s.yaml", *code_blocks(read_page("reference/formulas.md"), "yaml")))
    found = study.simulate(np.array([[4.0, 0, 8], [4.0, 1, 8]]))
    assert found == pytest.approx(np.array([[1.05, 8], [1, 8]]))


def test_the_page_on_what_can_be_set_has_valid_settings():
    oven, mixture = map(yaml.safe_load, code_blocks(read_page("how-to/what-can-be-set.md"), "yaml"))
    assert parse_settings(oven, "page")[0].observed == ["ambient"]
    assert len(parse_settings(oven | mixture, "page")[0].steps) == 3


def test_the_ode_page_loads(save):
    page = read_page("how-to/ode-model.md")
    save("model.py", *code_blocks(page, "python"))
    study = load_study(save("s.yaml", *code_blocks(page, "yaml")))
    assert "too slow" in study.surrogate_choice
    assert study.runs.outputs.sum(1) == pytest.approx(study.runs.inputs[:, 0])
