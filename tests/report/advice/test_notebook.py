"""A result in a notebook, and the example notebook."""

import io
import json
import pickle

import numpy as np
import pytest

import kohdesign
from kohdesign.inference.diagnostics import import_arviz
from kohdesign.inference.storage.for_arviz import to_arviz
from tests.support.manual import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


@pytest.fixture(scope="module")
def advice(small, advise):
    return advise(small(draws=251))


def test_a_result_shows_its_verdict_tables_and_picture_with_names_as_text(small, advise):
    names = {"x": "<script>x", "t": "t<b>", "y": '"><i>y'}
    x, t, y = names.values()
    settings = small(inputs={x: [0, 0.6]}, parameters={t: {"uniform": [0.5, 2]}}, outputs=[y])
    for key in ("simulations", "field", "candidates", "targets"):
        settings[key] = settings[key].rename(columns=names)
    advice = advise(settings)
    html = advice._repr_html_()
    assert advice.verdict.partition(".")[0] in html
    assert (html.count("<table"), html.count("<img")) == (2, 1)
    assert "&lt;script&gt;x" in html and "t&lt;b&gt;" in html
    assert not any(tag in html for tag in ("<script", "<b>", "<i>", "<style"))


def test_the_plot_holds_the_measurements(advice, small):
    figure = advice.plot()
    figure.savefig(io.BytesIO(), format="png")
    assert any(np.array_equal(line.get_xydata(), small()["field"]) for line in figure.axes[0].lines)
    with pytest.raises(kohdesign.InputError, match="unknown output"):
        advice.plot("z")


def test_a_study_is_shown_in_a_line(advice):
    assert repr(advice.study) == (
        "Study(inputs: x; parameters: t; outputs: y; runs: 16; measurements: 4; candidates: 11; "
        "targets: 6)"
    )


def test_arviz_compares_the_samplers_halves(advice):
    arviz, groups = import_arviz(), advice.posterior
    draws, chains = groups["posterior"]["t"].values[0], advice.to_arviz().posterior["t"].values
    assert chains.tolist() == [draws[:125].tolist(), draws[126:].tolist()]
    assert arviz.summary(advice.to_arviz()).loc["t", "r_hat"] < 1.1
    draws[126:] += 3 * draws.std()
    assert arviz.summary(to_arviz(dict(groups))).loc["t", "r_hat"] > 1.3


def test_the_posterior_is_still_a_dictionary_and_arviz_takes_it(advice):
    arviz = import_arviz()
    groups = advice.posterior
    assert isinstance(groups, dict) and groups["posterior"].sizes["chain"] == 1
    assert list(pickle.loads(pickle.dumps(groups))) == list(groups)
    if arviz.__version__.startswith("0."):
        mean = arviz.summary(groups, round_to="none").loc["t", "mean"]
        assert mean == pytest.approx(advice.parameters["mean"][0])


def test_the_example_notebook_runs(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    notebook = json.loads((ROOT / "examples/notebook/cooling.ipynb").read_text("utf-8"))
    names, shown = {}, []
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        assert not cell["outputs"]
        *statements, last = cell["source"]
        exec("".join(statements), names)
        shown.append(eval(last, names))
    assert all(len(repr(value)) < 5000 for value in shown)
    assert sum("<img" in getattr(value, "_repr_html_", str)() for value in shown) == 2
    (row,) = shown[-1].itertuples()
    assert row.lower < names["reality"](row.minutes) < row.upper
