"""The `goal` key: its forms, the criterion that it brings, and its errors."""

import pytest

from kohdesign import InputError
from kohdesign.study.schema.spec_parser import parse_settings

BASE = {
    "inputs": {"x": [0, 1]},
    "parameters": {"k": {"uniform": [0, 1]}},
    "outputs": {"yield": {"bounds": [0, 100]}, "impurity": {}},
    "simulations": "runs.csv",
}
CURVE = {"curve": {"along": "t", "range": [0, 10]}}


def parsed(**settings):
    return parse_settings(BASE | settings, "study.yaml")[0]


@pytest.mark.parametrize(
    ("settings", "criterion"),
    [
        ({}, "mse"),
        ({"goal": "predict", "design": {"estimator": "naive"}}, "mi"),
        ({"goal": {"maximise": "yield", "subject_to": "impurity < 1"}}, "ei"),
        ({"goal": {"minimize": "yield", "at": 0}, "criterion": None} | CURVE, "ei"),
        ({"goal": {"match": {"yield": 5}}, "design": {"estimator": "naive"}}, "ei"),
        ({"goal": {"maximize": "yield"}, "criterion": "mse"}, "mse"),
        ({"goal": "parameters"}, "aopt"),
        ({"goal": {"parameters": ["k"]}}, "aopt"),
    ],
)
def test_a_goal_brings_its_criterion_and_survives_being_stored(settings, criterion):
    spec = parsed(**settings)
    assert spec.criterion == criterion
    assert parse_settings(spec.model_dump(mode="json"), "stored")[0] == spec


def limited(text):
    return {"goal": {"maximize": "yield", "subject_to": [text]}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goal": "maximize"}, "goal: expected predict, parameters, {maximize: OUTPUT}"),
        ({"goal": ["yield"]}, "goal: expected predict"),
        ({"goal": {"maximize": "yeild"}}, "goal.maximize: .*'yeild'.*'yield'"),
        ({"goal": {"maximze": "yield"}}, "'maximze'.*'maximize'"),
        ({"goal": {"maximize": ["yield", "impurity"]}}, "name one output"),
        ({"goal": {"maximize": "yield", "maximise": "impurity"}}, "both spellings"),
        ({"goal": {"maximize": "yield", "minimize": "impurity"}}, "found maximize and minimize"),
        ({"goal": {"subject_to": ["yield > 1"]}}, "found none"),
        ({"goal": {"match": "yield"}}, "goal.match: expected `name: value`"),
        ({"goal": {"match": {"yield": 1, "impurity": 2}}}, "one output and its value"),
        ({"goal": {"match": {"yield": True}}}, "expected a number"),
        ({"goal": {"match": {"yield": 101}}}, "outside the bounds"),
        ({"goal": {"parameters": ["q"]}}, "parameter 'q'"),
        ({"goal": {"parameters": []}}, "at least one"),
        ({"goal": {"parameters": "k", "at": 1}}, "go with maximize"),
        ({"goal": "parameters", "parameters": {}}, "there are none"),
        ({"goal": {"maximize": "yield"}, "inputs": {}}, "there are none"),
        ({"goal": {"maximize": "yield", "at": 3}}, "the study has none"),
        ({"goal": {"maximize": "yield"}} | CURVE, "say at which t"),
        ({"goal": {"maximize": "yield", "at": 11}} | CURVE, "outside the range of t"),
        ({"criterion": "ei"}, "needs a `goal`"),
        (limited("impurty < 1"), "goal.subject_to: .*impurty"),
        (limited("impurity"), "is no limit"),
        (limited("impurity == 1"), "give a range"),
        (limited("x < 1"), "under `constraints`"),
        (limited("0 < 1"), "names no output"),
    ],
)
def test_a_faulty_goal_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        parsed(**settings)
