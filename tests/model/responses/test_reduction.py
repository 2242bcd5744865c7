import numpy as np
import pytest

from kohdesign.model.responses.reduction import reduce_curve


def test_the_reduction_keeps_a_sharp_step_and_the_noise():
    rng = np.random.default_rng(0)
    positions = np.sort(rng.random(3000))
    exact = np.tanh((positions - 0.497) / 0.004)
    found = reduce_curve(positions, exact + 0.02 * rng.standard_normal(3000), 24)
    errors = (found.value - exact[found.point.astype(int)]) / (0.02 / np.sqrt(found.count))
    assert np.sqrt(np.mean(errors**2)) < 1  # no value claims more precision than it has
    assert np.median(found.count) == 5
    assert np.sqrt(np.median(found.variance)) == pytest.approx(0.02, rel=0.1)


def test_each_value_is_the_least_squares_quadratic_of_its_window():
    # Alternating noise, so that no window shrinks by chance; each holds the points nearest to it.
    positions = np.linspace(0, 1, 37)
    values = 40 * (positions - 0.3) ** 2 + 0.05 * (-1) ** np.arange(37)
    found = reduce_curve(positions, values, 5)
    assert found.point.tolist() == [0, 9, 18, 27, 36]
    for k, centre in enumerate(range(0, 37, 9)):
        window = slice(max(0, centre - 4), centre + 5)
        offsets = positions[window] - positions[centre]
        coefficients, unscaled = np.polyfit(offsets, values[window], 2, cov="unscaled")
        residuals = values[window] - np.polyval(coefficients, offsets)
        assert found.value[k] == pytest.approx(coefficients[-1])
        assert found.count[k] == pytest.approx(1 / unscaled[-1, -1])
        assert found.variance[k] == pytest.approx(residuals @ residuals / (len(offsets) - 3))
