"""The figures' captions."""

import pytest
import xarray as xr

from kohdesign.report.comparison.gallery import Example, width_remark


@pytest.mark.parametrize(
    ("after", "model", "upper", "expected"),
    [
        (11.6, "constant", 1, (True, True)),
        (11.6, "constant", 10, (True, False)),
        (11.6, "varying", 1, (False, False)),
        (0.5, "constant", 1, (False, False)),
    ],
)
def test_the_caption_explains_wider_intervals_only_as_far_as_is_true(after, model, upper, expected):
    campaign = xr.Dataset(
        {
            "width": ("round", [1.0, after]),
            "truth": (("target", "output"), [[0.0], [9.0]]),
            "initial_outputs": (("measurement", "output"), [[0.0], [6.0]]),
            "upper": (("round", "target", "output"), [[[1], [upper]], [[20], [20]]]),
        },
        {"round": [0, 10]},
    )
    remark = width_remark(Example("", campaign, campaign, None, None, model, {}), 10)
    assert f"from 1.00 to {after}" in remark
    assert ("one amplitude" in remark, "miss the peak" in remark) == expected
