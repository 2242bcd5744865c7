"""A third-party data file. Downloads go to a loopback server that the tests start."""

import hashlib
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from kohdesign.base.errors import InputError
from kohdesign.study.files.third_party import DataUnavailable, download_data, find_data
from kohdesign.study.load import load_study
from kohdesign.study.schema.spec import DataSpec

CONTENT = b"time,level\n0,1\n10,3\n"
KEYS = {"file": "lab/a.csv", "sha256": hashlib.sha256(CONTENT).hexdigest(), "prepare": "m.py:read"}


SCRIPT = """
import pandas as pd
def read(path):
    return pd.read_csv(path).set_axis(["x", "y"], axis=1)
def simulate(x, t, data):
    return 0 * x + data["y"].sum()
"""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        bodies = {"/whole": CONTENT, "/other": CONTENT.upper(), "/cut": CONTENT[:5]}
        if self.path not in bodies:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(bodies[self.path])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        thread = Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_a_download(server, tmp_path):
    path = download_data(DataSpec(**KEYS, url=f"{server.url}/whole"), tmp_path / "lab/a.csv")
    assert path.read_bytes() == CONTENT
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("page", "cause"), [("other", "its SHA-256 is"), ("gone", "404"), ("cut", "IncompleteRead")]
)
def test_a_failed_download_leaves_no_file(server, tmp_path, page, cause):
    with pytest.raises(DataUnavailable, match=f"/{page} could not be downloaded: .*{cause}"):
        download_data(DataSpec(**KEYS, url=f"{server.url}/{page}"), tmp_path / "a.csv")
    assert list(tmp_path.iterdir()) == []


def test_a_download_needs_an_address(tmp_path):
    with pytest.raises(DataUnavailable, match=r"gives no `data\.url`"):
        download_data(DataSpec(**KEYS), tmp_path / "a.csv")


@pytest.mark.parametrize("name", ["second/lab/a.csv", "second/a.csv"])
def test_folders_are_searched_for_the_path_and_the_bare_name(save, tmp_path, name):
    folders = [tmp_path / "first", tmp_path / "second"]
    assert find_data(DataSpec(**KEYS), folders) is None
    path = save(name, CONTENT)
    assert find_data(DataSpec(**KEYS), folders) == path


def test_a_changed_file_is_refused_and_kept(save, tmp_path):
    path = save("a.csv", CONTENT + b"\n")
    with pytest.raises(InputError, match=f"the study expects {KEYS['sha256']}"):
        find_data(DataSpec(**KEYS), [tmp_path])
    assert path.exists()


def test_loading_says_where_to_put_the_file_and_never_downloads(server, study_file):
    path = study_file(field="data", data=KEYS | {"url": f"{server.url}/whole"})
    with pytest.raises(DataUnavailable, match=r"Download it from .*/whole and put it at .*a\.csv"):
        load_study(path)
    assert server.asked == []


def test_the_prepared_table_reaches_the_field_and_the_simulator(load):
    study = load(
        {"m.py": SCRIPT, "lab/a.csv": CONTENT},
        data=KEYS,
        field="data",
        simulations=None,
        simulator={"function": "m.py:simulate", "runs": 3},
    )
    assert study.field.outputs.tolist() == [[1], [3]]
    assert study.runs.outputs.tolist() == [[4]] * 3


@pytest.mark.parametrize("url", ["ftp://127.0.0.1/a.csv", "doi:10.0000/example/a.csv", "a.csv"])
def test_they_are_refused_with_what_to_do(monkeypatch, tmp_path, url):
    monkeypatch.setattr("pooch.HTTPDownloader", lambda **_: pytest.fail("it began to download"))
    spec = DataSpec(file="a.csv", sha256="0", prepare="m.py:read", url=url)
    with pytest.raises(DataUnavailable, match=r"only http:// and https://.*put the file at"):
        download_data(spec, tmp_path / "a.csv")
