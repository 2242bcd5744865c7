import pytest
from matplotlib.image import imread

from kohdesign.report.style import legend_below, panels, save, styled


@pytest.fixture(autouse=True)
def style():
    with styled():
        yield


@pytest.mark.parametrize("height", [4.6, 4.7])
def test_no_label_is_cut_off_where_a_panels_height_decides_its_ticks(tmp_path, height):
    figure, axes = panels(2, 2, height, sharex="row", sharey="row")
    for row, limits in zip(axes, [(0.53, 1.14), (-0.27, 1.21)], strict=True):
        for each in row:
            each.plot([0, 60], [0.6, 0.9], label="mean")
            each.set(ylim=limits, xlabel="time")
        row[0].set_ylabel("x")
    axes[0, 0].set_title("Before")
    legend_below(figure, axes[0, 1])
    save(figure, tmp_path / "figure", {})
    assert imread(tmp_path / "figure.png")[:, 0, :3].min() == 1


@pytest.mark.parametrize("count", [2, 8, 11])
def test_a_legend_is_whole_however_many_its_entries(tmp_path, count):
    figure, axes = panels(1, 1, 3)
    for number in range(count):
        axes[0, 0].plot([0, 1], [0, number], label=f"Criterion {number}")
    legend_below(figure, axes[0, 0])
    save(figure, tmp_path / "figure", {})
    (legend,) = figure.legends
    assert len(legend.get_texts()) == count
    assert imread(tmp_path / "figure.png")[:, [0, -1], :3].min() == 1
