"""Reading the config, and refusing a bad one."""

import pytest
from snakemake.cli import parse_config

from kohdesign import InputError
from kohdesign.pipeline.config import Config, read_config
from kohdesign.pipeline.job_grid import JobGrid
from tests.support.workspace import ROOT, SHIPPED


def test_null_on_the_command_line_gives_a_key_its_default():
    entries = ["preset=replicated", "sde_studies=null", "draws=~", "studies=null", "rounds="]
    entries += ["longer=None", "design={estimator: null, compress_imspe: true}"]
    config = read_config(SHIPPED | parse_config(entries))
    assert (config.sde_studies, config.draws, config.longer.studies) == (None, None, [])
    assert (len(config.studies), config.rounds) == (7, 10)
    assert config.design == {"standard_error": 0.02, "hybrid": "literal", "compress_imspe": True}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"criterias": "mi"}, "criteria"),
        ({"criteria": "mi,imspee"}, "imspee"),
        ({"preset": "quik"}, "quick"),
        ({"studies": "toys"}, "study_files"),
        ({"modes": []}, "modes"),
        ({"rounds": 0}, "rounds"),
        ({"seeds": "5-3"}, "reversed"),
        ({"sampler": {"chain": 2}}, "chains"),
        ({"design": {"alpha": 2}}, "alpha"),
        ({"criterion_design": {"mi": {"component": 5}}}, "components"),
        ({"sde_studies": "toi"}, "sde_studies: unknown study 'toi'"),
        ({"longer": {"studies": "toi"}}, "longer.studies: unknown study 'toi'"),
        ({"densities": "toi"}, "densities: unknown study 'toi'"),
        ({"download_urls": {"toy": "http://127.0.0.1/x"}}, "no `data`"),
        ({"rounds": True}, "rounds is no switch"),
        ({"seeds": 2**64}, "seeds: Input should be less than"),
        ({"seeds": "0-99999999999"}, "more than 10,000"),
        ({"draws": 18, "sampler": {"chains": 6}}, "3 in a chain"),
        ({"draws": 18, "sampler": {"chains": 6, "method": "smc", "update": "nuts"}}, "in a chain"),
        ({"sampler": {"chains": 14}}, "emulator_draws: 40 draws over 14 chains"),
        ({"gpu": 1, "device": "cpu"}, "idle"),
        ({"fuse": True}, "jobs of their own"),
        ({"study_files": {"mine": "absent.yaml"}}, "absent.yaml"),
        ({"study_files": {"../up": "studies/toy/study.yaml"}}, "folder of results"),
    ],
)
def test_a_bad_config_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        JobGrid(SHIPPED | given, ROOT)


def test_names_and_seeds_may_be_written_as_on_a_command_line():
    config = read_config(SHIPPED | {"criteria": "mi, dopt,mi", "seeds": "7,0-2", "modes": "ade"})
    assert (config.criteria, config.seeds, config.modes) == (["mi", "dopt"], [7, 0, 1, 2], ["ade"])


def test_an_own_study_joins_the_presets():
    config = read_config(SHIPPED | {"study_files": {"mine": "mine.yaml"}})
    assert config.studies == ["toy", "jakstat", "mine"]


def test_the_manual_lists_every_key():
    manual = (ROOT / "docs/reference/pipeline.md").read_text("utf-8")
    keys = [*Config.model_fields, *Config.model_fields["sampler"].annotation.model_fields]
    assert [key for key in keys if f"`{key}`" not in manual] == []
