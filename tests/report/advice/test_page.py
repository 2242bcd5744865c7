import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import kohdesign
from kohdesign.report.advice.slices import slices

pytestmark = pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text, self.figures = set(), [], "", {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags |= {tag, *attributes}
        self.links += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            self.figures[attributes["alt"]] = [e.text for e in svg.findall(".//{*}text")]

    def handle_data(self, data):
        self.text += data


def many_inputs(inputs, outputs):
    """The last input matters most."""
    rng = np.random.default_rng(4)
    names, results = [f"x{k}" for k in range(inputs)], [f"y{k}" for k in range(outputs)]

    def table(rows):
        x = rng.random((rows, inputs))
        y = (5 * x[:, -1:] + x[:, :1] ** 2) * np.arange(1, outputs + 1)
        return pd.DataFrame(np.hstack([x, y]), columns=names + results)

    emulator = {"lengthscale": 3, "amplitude": 10, "mean": 0, "correlated": False}
    return {
        "inputs": dict.fromkeys(names, (0, 1)),
        "outputs": results,
        "simulations": table(30),
        "field": table(3),
        "candidates": table(12)[names],
        "targets": table(4)[names],
        "model": {"emulator": emulator, "discrepancy": {"scale": "constant"}},
        "draws": 32,
        "criterion": "imspe",
    }


@pytest.mark.parametrize(("inputs", "outputs", "panels"), [(2, 2, 2), (3, 1, 3), (10, 5, 3)])
def test_the_page_is_whole_and_needs_no_other_file(advise, tmp_path, inputs, outputs, panels):
    advice = advise(many_inputs(inputs, outputs), 7)
    advice.save(tmp_path)
    page = Page(tmp_path / "report.html")
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert len(page.figures) == 5 + 2 * outputs
    sliced = [text for text in page.figures["The fit of y0"] if text.startswith("x")]
    assert len(sliced) == panels
    assert f"x{inputs - 1}" in sliced
    assert ("Not shown" in page.text) == (panels < inputs)
    settings = advice.suggestions.dropna(axis=1).to_numpy()
    assert all(f"{value:.6g}" in page.text for value in settings.ravel())


def test_slices_show_the_predictions_through_the_first_suggestion(advise):
    advice = advise(many_inputs(2, 1))
    field, (_, held) = advice.study.field, advice.suggestions.iloc[0, :2]
    cut = slices(advice._fit, advice._findings.chosen)[0]
    direct = advice.predict(np.column_stack([cut.along, np.full(len(cut.along), held)]))
    assert np.allclose(cut.bands.measurement[..., 0].T, direct[["mean", "lower", "upper"]])
    drawn = [
        [line for line in axes.lines if line.get_marker() == "o"] for axes in advice.plot().axes
    ]
    assert drawn[:2] == [[], []]  # nothing was measured on the slices
    assert drawn[2][0].get_ydata().tolist() == field.outputs[:, 0].tolist()
    assert drawn[2][0].get_xdata() == pytest.approx(advice.predict(field.inputs)["mean"].to_numpy())


def test_the_same_study_gives_the_same_page(small, advise, tmp_path):
    for name in "ab":
        advise(small()).save(tmp_path / name)
    assert (tmp_path / "a/report.html").read_bytes() == (tmp_path / "b/report.html").read_bytes()


@pytest.mark.parametrize(
    ("x", "t", "y"),
    [
        ("<script>f()</script>", "t<b onclick=f()>", '=1+1"><iframe>'),
        ("[/bold]:smile:", "t {{ 7*7 }} $\\a{$", "@温度[red]&amp;"),
    ],
)
def test_names_stay_text(small, write, command, tmp_path, monkeypatch, x, t, y):
    settings = small(inputs={x: [0, 0.6]}, parameters={t: {"uniform": [0.5, 2]}}, outputs=[y])
    for key in ("simulations", "field", "candidates", "targets"):
        settings[key] = settings[key].rename(columns={"x": x, "t": t, "y": y})
    study = write(settings)
    assert all(name in command("check", study).stdout for name in (x, t, y))
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    result = command("suggest", study)
    assert x in result.stdout
    assert f"{x!r} is outside" in result.stderr
    page = Page(tmp_path / "next/report.html")
    assert not page.tags & {"script", "b", "iframe", "onclick"}
    assert all(name in page.text for name in (x, t, y))
    assert {x, y} <= set(page.figures[f"The fit of {y}"])
    assert t in page.figures["Prior and posterior of each parameter"]
    assert list(pd.read_csv(tmp_path / "next/suggestions.csv")) == [x, f"'{y}"]
    assert set(pd.read_csv(tmp_path / "next/predictions.csv")["output"]) == {f"'{y}"}


def test_the_first_screen_answers_three_questions_and_tells_the_errors_apart(
    small, advise, tmp_path
):
    advice = advise(small())
    advice.save(tmp_path / "next")
    kohdesign.load_fit(tmp_path / "next").save(tmp_path / "fit")
    for name in ("next", "fit"):
        text = Page(tmp_path / name / "report.html").text
        parts = ("What to do next", "How good is it now?", "Can I trust it?", "Why two errors?")
        assert sorted(parts, key=text.index) == list(parts)
        assert "mse" not in text.split()
    error = (advice.predictions["process_sd"] ** 2).mean() ** 0.5
    assert f"at the targets is about {error:.2g}," in text
