"""Stored draws are taken only where they mean what they meant."""

from dataclasses import replace

import pytest

from kohdesign.base.errors import InputError
from kohdesign.inference.netcdf import read_groups, write_groups
from kohdesign.inference.storage.fits import (
    load_fit,
    save_fit,
)
from tests.support import small


def test_a_fit_is_refused_by_another_study_or_an_older_release(tmp_path):
    study = small.study()
    path = tmp_path / "posterior.nc"
    save_fit(small.scattered(study, count=8), path)
    other = replace(study, spec=small.study(model={"noise_sd": {"uniform": [0, 1]}}).spec)
    with pytest.raises(InputError, match="other priors"):
        load_fit(path, other)
    write_groups(read_groups(path), path, {"format_version": 99})
    with pytest.raises(InputError, match="newer kohdesign"):
        read_groups(path)
