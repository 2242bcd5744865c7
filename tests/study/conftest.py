import pytest
import yaml

from kohdesign.base.errors import InputError
from kohdesign.study.load import load_study

SETTINGS = {
    "inputs": {"x": [0, 10]},
    "parameters": {"t": {"uniform": [0, 1]}},
    "outputs": ["y"],
    "simulations": "runs.csv",
    "field": "field.csv",
    "candidates": {"grid": 5},
    "targets": {"grid": 3},
}
FILES = {
    "runs.csv": "x,t,y\n0,0.1,1.5\n5,0.9,2.5\n10,0.5,3.5\n",
    "field.csv": "x,y\n2,1.75\n8,3.25\n",
}


@pytest.fixture
def study_file(save):
    """Write a small study with some files and keys changed; None removes a key."""

    def study_file(files=None, **changes):
        for name, content in (FILES | (files or {})).items():
            save(name, content)
        settings = {key: value for key, value in (SETTINGS | changes).items() if value is not None}
        return save("study.yaml", yaml.safe_dump(settings, sort_keys=False))

    return study_file


@pytest.fixture
def load(study_file):
    return lambda files=None, **changes: load_study(study_file(files, **changes))


@pytest.fixture
def refusal(load):
    """The message with which the changed study is refused."""

    def refusal(files=None, **changes):
        with pytest.raises(InputError) as caught:
            load(files, **changes)
        return str(caught.value)

    return refusal


@pytest.fixture
def case(repository):
    return lambda name, **changes: load_study(
        repository / "tests/cases" / name / "study.yaml", overrides=changes
    )
