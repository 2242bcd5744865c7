"""Addresses of a data file that are not on the web."""

import pytest

from kohdesign.study.files.third_party import DataUnavailable, download_data
from kohdesign.study.schema.spec import DataSpec


@pytest.mark.parametrize("url", ["ftp://127.0.0.1/a.csv", "doi:10.0000/example/a.csv", "a.csv"])
def test_they_are_refused_with_what_to_do(monkeypatch, tmp_path, url):
    monkeypatch.setattr("pooch.HTTPDownloader", lambda **_: pytest.fail("it began to download"))
    spec = DataSpec(file="a.csv", sha256="0", prepare="m.py:read", url=url)
    with pytest.raises(DataUnavailable, match=r"only http:// and https://.*put the file at"):
        download_data(spec, tmp_path / "a.csv")
