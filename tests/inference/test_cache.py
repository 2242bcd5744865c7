import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import kohdesign
from kohdesign.inference import cache
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.settings import Sampler
from kohdesign.model.choices import ModelChoices

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")
PLAIN = {"scales": "linear"}  # so that one emulator is fitted, and none to compare it with


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KOHDESIGN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def run(small, advise):
    """The advice, and whether its emulator came from the cache."""

    def once(**options):
        stages = []
        return advise(small(model=PLAIN), progress=stages.append, **options), any(
            "cached" in stage for stage in stages
        )

    return once


def assert_same(left, right):
    assert_frame_equal(left.scores, right.scores, check_exact=True)
    assert_frame_equal(left.predictions, right.predictions, check_exact=True)
    assert left.warnings == right.warnings


def key_of(settings, sampler=None):
    study = kohdesign.build_study(settings)
    model = fit_emulator(study, ModelChoices.of(study), Sampler(method="optimise")).model
    return cache.cache_key(model, sampler or Sampler(), study.spec.seed)


@pytest.mark.parametrize("most_runs_to_sample", [150, 2], ids=["sampled", "optimised"])
def test_the_cache_changes_nothing_but_the_work(run, folder, monkeypatch, most_runs_to_sample):
    monkeypatch.setattr("kohdesign.inference.emulator_fit.MOST_RUNS_TO_SAMPLE", most_runs_to_sample)
    plain, _ = run(cache=False)
    assert not folder.exists()
    first, recalled = run()
    assert not recalled
    assert not run(cache=False)[1]
    monkeypatch.setattr("kohdesign.inference.cache.hyperparameter_draws", None)
    second, recalled = run()
    assert recalled
    assert_same(first, plain)
    assert_same(second, plain)
    assert any("optimised" in text for text in second.warnings) == (most_runs_to_sample == 2)


def test_no_cache_on_the_command_line(small, write, command, folder):
    assert command("suggest", write(small()), "--no-cache").exit_code == 0
    assert not folder.exists()


def test_a_damaged_cache_is_replaced(run, folder, small, advise):
    plain, _ = run()
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    advise(small(seed=1, model=PLAIN), 1)
    (other,) = set(folder.iterdir()) - {path}
    flipped = whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]
    for damage in (b"", whole[: len(whole) // 2], flipped, other.read_bytes()):
        path.write_bytes(damage)
        advice, recalled = run()
        assert not recalled
        assert_same(advice, plain)
    assert run()[1]


def test_an_unwritable_cache_is_harmless(run, folder):
    folder.write_text("a file")
    assert_same(run()[0], run(cache=False)[0])
    assert folder.read_text() == "a file"


def test_the_key_follows_what_the_emulator_depends_on(small, monkeypatch):
    runs = small()["simulations"]
    runs.loc[3, "y"] += 1e-6
    changes = [
        {},
        {"simulations": runs},
        {"inputs": {"x": [0, 2]}},
        {"parameters": {"t": {"loguniform": [0.5, 2]}}},
        {"model": {"emulator": {"kernel": "matern32"}}},
        {"model": {"emulator": {"nugget_sd": 0.1}}},
        {"seed": 1},
    ]
    keys = [key_of(small(**change)) for change in changes]
    keys.append(key_of(small(), Sampler(method="nuts")))
    monkeypatch.setattr(cache, "_code_hash", lambda: "edited")
    keys.append(key_of(small()))
    assert len(set(keys)) == len(keys)


def test_an_emulator_cached_before_a_measurement_serves_after_it(small, advise, folder):
    advise(small(), 1)
    later = small(
        field=pd.concat([small()["field"], pd.DataFrame({"x": [0.9], "y": [1.5]})]),
        candidates={"grid": 7},
        targets={"grid": 4},
        draws=32,
        model={"noise_sd": 0.02, "discrepancy": {"scale": "constant"}},
    )
    assert list(folder.glob(f"emulator-{key_of(later)}-*.nc"))
    assert_same(advise(later), advise(later, cache=False))
