"""A caller's `numpy.seterr` neither breaks our numerics nor is changed by them."""

import numpy as np
import pytest

import kohdesign
from kohdesign.base.numpy_errors import numpy_defaults


def test_methods_and_properties_run_under_the_defaults():
    @numpy_defaults
    class Weights:
        def tiny(self):
            return np.exp(-1e4)

        also = property(tiny)

    with np.errstate(all="raise"):
        assert Weights().tiny() == Weights().also == 0


def test_a_host_that_raises_on_everything_can_call_us(small, write, tmp_path):
    file = write(small(draws=32))
    with (tmp_path / "field.csv").open("a") as field:
        field.write("1.1,0.95\n")
    with np.errstate(all="raise"):
        with pytest.warns(kohdesign.StudyWarning) as caught:
            advice = kohdesign.suggest(kohdesign.load_study(file), cache=False)
        advice.save(tmp_path / "next")
        assert np.isfinite(advice.predict([[0.5]])["mean"]).all()
        assert set(np.geterr().values()) == {"raise"}
    assert {w.filename for w in caught if w.category is kohdesign.StudyWarning} == {__file__}
