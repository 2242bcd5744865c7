import numpy as np
import pytest

from kohdesign.advice.checks.clock import GRID, Trace, clock_shifts

SHAPES = {
    "peak": lambda s, a, b: (1 + b) * np.exp(-(((s - 0.4) / (0.05 + 0.1 * a)) ** 2)),
    "ringing": lambda s, a, b: np.exp(-s * (1 + 2 * a)) * np.sin(s * (15 + 8 * b)),
    "rise": lambda s, a, b: (1 + a) * (1 - np.exp(-s / (0.05 + 0.2 * b))),
}


def found(shape, shifts, discrepancy=0.0, seed=0):
    """The shifts that are found from a start that is off the true parameters."""
    rng, s, gains = np.random.default_rng(seed), np.linspace(0, 1, 80), (0.6, 1.0, 1.5)
    truth, traces = rng.uniform(0.2, 0.8, 2), []
    for row, (gain, shift) in enumerate(zip(gains, shifts, strict=True)):
        values = gain * shape((s - shift).clip(min=0), *truth) + rng.normal(0, 0.01, len(s))
        traces.append(Trace(row, 0, s, values + discrepancy * np.sin(rng.uniform(2, 8) * s)))

    def simulate(draws):
        return np.array([[gain * shape(GRID, *draw) for gain in gains] for draw in draws])

    return clock_shifts(traces, simulate, truth + 0.15)


@pytest.mark.parametrize("shape", ["peak", "ringing"])
@pytest.mark.parametrize("shifts", [[0.03] * 3, [-0.06] * 3, [0, 0.08, -0.02]])
def test_each_curves_shift_is_measured(shape, shifts):
    np.testing.assert_allclose(found(SHAPES[shape], shifts), shifts, atol=0.004)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("discrepancy", [0, 0.15])
def test_wrong_parameters_and_a_smooth_discrepancy_are_no_shift(shape, discrepancy):
    assert all(found(SHAPES[shape], [0] * 3, discrepancy, seed) is None for seed in range(6))


def test_a_curve_without_features_is_given_no_shift():
    s, rng = np.linspace(0, 1, 80), np.random.default_rng(0)
    shapes = [lambda s: SHAPES["peak"](s, 0.5, 0.5), lambda s: 0.2 * np.exp(-s)]
    measured = np.stack([shapes[0](s - 0.05), shapes[1](s)]) + rng.normal(0, 0.01, (2, len(s)))
    traces = [Trace(row, 0, s, values) for row, values in enumerate(measured)]

    def simulate(draws):
        return np.array([[shape(GRID) for shape in shapes] for _ in draws])

    np.testing.assert_allclose(clock_shifts(traces, simulate, np.empty(0)), [0.05, 0], atol=0.004)
