"""Made-up processes with a best setting, each with a simulator that is wrong in some way.

Inputs and parameters run from 0 to 1, and a process from about 0 to its best value. The real one
has other parameters for each seed. In the last three, no parameters give the simulator the right
optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import exp, pi, sin

Model = Callable[..., np.ndarray]  # (x, t, real): x is (inputs, rows), and t (parameters, rows)


def reactor(x, t, real):
    """A → B → C. In reality the first step is not quite of first order, and hot B evaporates."""
    heat, time = 2 * x[0] - 1, 0.5 + 14 * x[1]
    first = (0.1 + 0.3 * t[0]) * exp((0.8 + t[1]) * heat) * time ** (0.85 if real else 1)
    second = (0.01 + 0.03 * t[2]) * exp(2.4 * heat) * time + 1e-9
    made = first / (first - second) * (exp(-second) - exp(-first))
    return made * (1 - real * 0.15 * x[0] ** 2)


def branin(x, t, real):
    """Branin's three valleys as hills. Reality tilts them, so that one is the highest."""
    a, b = 15 * x[0] - 5, 15 * x[1]
    valley = b - (0.1 + 0.06 * t[0]) * a**2 + (1.3 + 0.6 * t[1]) * a - 5 - 2 * t[2]
    return exp(-(valley**2 + 9.6 * np.cos(a) + 10 + real * 8 * x[0]) / 40)


def enzyme(x, t, real):
    """Activity over temperature, acidity and substrate. In reality the substrate also inhibits."""
    warm = exp(2 * x[0]) / (1 + exp((x[0] - 0.45 - 0.4 * t[0]) * (9 if real else 12)))
    acid = (x[1] - 0.25 - 0.5 * t[1]) / 0.3
    shape = 1 / (1 + acid**2) if real else exp(-0.7 * acid**2)
    return warm * shape * x[2] / (0.05 + 0.3 * t[2] + x[2] + real * 0.5 * x[2] ** 2)


def _wells(x, weights, widths, centres):
    squares = (widths[..., None] * (x - centres[..., None]) ** 2).sum(1)
    return (weights * exp(-squares)).sum(0)


_WIDTHS = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_CENTRES = np.array([[37, 12, 27], [47, 44, 75], [11, 87, 55], [4, 57, 88]]) / 100


def hartmann(x, t, real):
    """Four hills after Hartmann, of unknown heights. In reality they are wider, and shifted."""
    return _wells(x + real * 0.04, 0.8 + 2.5 * t, _WIDTHS * (0.75 if real else 1), _CENTRES)


def damper(x, t, real):
    """Power drawn from a resonator. In reality its spring stiffens, and the load leaks."""
    stiffness = 0.6 + 0.8 * x[0] + real * 0.15 * x[3] ** 2
    detuning = stiffness / (0.7 + 0.6 * x[1]) - 0.7 - 0.6 * t[0]
    load, loss = (0.05 + 0.6 * x[2]) * (0.4 + x[3]), 0.1 + 0.2 * t[1]
    power = (0.5 + t[2]) * load / (detuning**2 + (load + loss) ** 2) * (0.7 + 0.6 * x[1])
    return power * (1 - real * 0.25 * x[2])


def growth(x, t, real):
    """Five nutrients, each with a best dose. In reality two pairs of them interact."""
    doses = 0.02 + x
    best = 0.2 + 0.6 * np.stack([t[0], t[1], t[2], 1 - t[0], (t[1] + t[2]) / 2])
    rate = (2 * doses * best / (doses**2 + best**2)).prod(0) ** 0.7
    return rate * (1 + real * 0.6 * ((x[0] - 0.5) * (x[1] - 0.5) - (x[2] - 0.5) * (x[4] - 0.5)))


def ridge(x, t, real):
    """A curved ridge in six inputs. Reality adds a ripple."""
    off = ((x[1::2] - (0.2 + 0.6 * t[:3]) * (0.5 + x[::2] ** 2)) ** 2).sum(0)
    height = exp(-3 * off - ((x[::2] - 0.3 - 0.4 * t[3]) ** 2).sum(0))
    return height * (1 + real * 0.15 * sin(2 * pi * x[0] + 3 * x[3]))


def recipe(x, t, real):
    """Eight inputs of falling weight. The simulator leaves out the last two."""
    weights = np.array([4, 3, 2.5, 2, 1.5, 1, 0.8 * real, 0.6 * real])[:, None]
    best = 0.2 + 0.6 * np.vstack([t, 1 - t])
    return exp(-(weights * (x - best) ** 2).sum(0))


def _hill(x, centre, width):
    return exp(-((x - np.array(centre)[:, None]) ** 2).sum(0) / (2 * width**2))


def swapped(x, t, real):
    """Two hills. The simulator always takes the lower for the higher."""
    first, second = _hill(x, [0.25, 0.3, 0.6], 0.22), _hill(x, [0.75, 0.7, 0.35], 0.22)
    return (0.7 + 0.6 * t[0]) * (first + (1.35 if real else 0.3 + 0.4 * t[1]) * second)


def runaway(x, t, real):
    """The simulator says that more of all four is better. In reality too much does harm."""
    rising = ((0.1 + x) ** (0.3 + 0.5 * t[:2].repeat(2, 0))).prod(0) * (0.7 + 0.6 * t[2])
    return rising * exp(-real * 1.2 * (x[0] ** 3 + x[2] ** 3 + (x[1] * x[3]) ** 2))


def hidden(x, t, real):
    """The simulator knows one hill, and nothing of a higher one."""
    known = (0.7 + 0.6 * t[0]) * _hill(x, [0.3, 0.3], 0.15 + 0.1 * t[1])
    return known + real * 1.3 * (0.7 + 0.6 * t[0]) * _hill(x, [0.75, 0.8], 0.16)


@dataclass(frozen=True)
class Problem:
    model: Model
    inputs: int
    parameters: int
    misleading: bool = False

    @property
    def input_names(self) -> list[str]:
        return [f"x{k}" for k in range(self.inputs)]

    @property
    def parameter_names(self) -> list[str]:
        return [f"t{k}" for k in range(self.parameters)]

    def simulate(self, **named: np.ndarray) -> np.ndarray:
        x, t = ([named[k] for k in names] for names in (self.input_names, self.parameter_names))
        return self.model(np.array(x), np.array(t), False)

    def values(self, settings: np.ndarray, parameters: np.ndarray, real: bool) -> np.ndarray:
        return self.model(settings.T, np.tile(parameters, (len(settings), 1)).T, real)


PROBLEMS = {
    problem.model.__name__: problem
    for problem in (
        Problem(reactor, 2, 3),
        Problem(branin, 2, 3),
        Problem(enzyme, 3, 3),
        Problem(hartmann, 3, 4),
        Problem(damper, 4, 3),
        Problem(growth, 5, 3),
        Problem(ridge, 6, 4),
        Problem(recipe, 8, 4),
        Problem(swapped, 3, 2, misleading=True),
        Problem(runaway, 4, 3, misleading=True),
        Problem(hidden, 2, 2, misleading=True),
    )
}
