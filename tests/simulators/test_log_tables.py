"""A result among the lines of a solver's log."""

import tracemalloc

import pytest

from kohdesign import InputError
from kohdesign.simulators.results import ResultForm

LOG = "".join(f"Solving for y, iteration {n}, residual 1e-{n}\n" for n in range(250))


@pytest.fixture
def result(tmp_path):
    def result(text, outputs=("y",), axis=(), columns=()):
        (tmp_path / "stdout.log").write_text(text)
        return ResultForm(None, outputs, axis, dict(columns), {}).read(tmp_path, {})[0]

    return result


@pytest.mark.parametrize("before", ["", LOG, LOG * 5, "Solving for y\nstep number 1\n"], ids=len)
@pytest.mark.parametrize(
    "after", ["", "Normal termination\n", "\nCPU seconds:\n12.5\n", "0 errors\n", LOG], ids=len
)
def test_the_table_is_found(result, before, after):
    def logged(table, **form):
        return result(before + table + after, **form)

    assert logged("y\n1.5\n") == [[1.5]]
    assert logged("case,Y (m),z\nfirst,1.5,-2e3\n", outputs=["z", "y"]) == [[-2000, 1.5]]
    assert logged("s;y\n0;1,5\n1;2,5\n", axis=["s"]) == [[0, 1.5], [1, 2.5]]
    pages = "s y\n[s] [m]\n-----\n0 1\n1 2\n\ns y\n2 3\n"
    assert logged(pages, axis=["s"]) == [[0, 1], [1, 2], [2, 3]]


def test_a_table_without_titles_is_found(result):
    text = "reading the mesh\n0 1\n1 2\nNormal termination\n"
    assert result(text, axis=["s"], columns={"s": 1, "y": 2}) == [[0, 1], [1, 2]]


def test_a_history_of_the_output_is_not_taken_for_the_result(result):
    assert result(LOG + "step y\n1 9\n2 8\nConverged\ny\n7\nDone\n") == [[7]]


@pytest.mark.parametrize(
    ("text", "form", "cause"),
    [
        ("y\n1\nDone\n", {"outputs": ["y", "z"]}, "missing column 'z'"),
        ("y\n1\nagain\ny\n2\nDone\n", {}, "2 rows, where one is expected"),
        ("y\n1\nagain\nstep y\n1 2\nDone\n", {}, "lines 251, 254 could each be"),
        ("y\nnan\nDone\n", {}, "no finite value"),
        ("s y\n0 1\nWarning: stiff\n1 2\n", {"axis": ["s"]}, "breaks it off, above line 254"),
        ("s y\n0 1\n1 *****\n2 3\n", {"axis": ["s"]}, "breaks it off"),
        ("Solving for y\nstep number 1\nCrashed\n", {}, "stdout.log"),
    ],
)
def test_nothing_is_guessed(result, text, form, cause):
    with pytest.raises(InputError, match=cause):
        result(LOG + text, **form)


def test_a_long_log_is_never_held_in_memory(result, tmp_path):
    log = tmp_path / "stdout.log"
    log.write_text(("." * 200 + "\n") * 12_000 + "y\n1.5\n")
    tracemalloc.start()
    try:
        assert ResultForm(None, ["y"], [], {}, {}).read(tmp_path, {})[0] == [[1.5]]
        with pytest.raises(InputError, match="no table with the columns z"):
            ResultForm(None, ["z"], [], {}, {}).read(tmp_path, {})
        assert tracemalloc.get_traced_memory()[1] < log.stat().st_size / 2
    finally:
        tracemalloc.stop()
