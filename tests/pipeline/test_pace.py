import pytest

from kohdesign.pipeline.pace import Pace, kind_of


def test_slow_and_quick_jobs_are_weighed_and_share_the_cores():
    studies = ["quick", "slow"] * 3 + ["unseen"]
    pace = Pace({k: kind_of("fit", {"study": s, "seed": str(k)}) for k, s in enumerate(studies)})
    assert pace.seconds_left(0) == 0
    pace.start(0, 0), pace.start(1, 0)
    pace.finish(0, 2), pace.start(3, 2)
    pace.finish(1, 40)
    # Two cores were busy. Left: 2 quick jobs, 2 s of a slow one, a whole one, and an average one.
    assert pace.seconds_left(40) == pytest.approx((2 * 2 + 2 + 40 + 21) / 2)
