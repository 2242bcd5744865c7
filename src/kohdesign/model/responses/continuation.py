"""A function's curve, continued past the end at which it stops being finite. No torch here."""

from collections.abc import Callable, Sequence

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.model.axes import Axis
from kohdesign.model.scaling import distinct_rows

_HALVINGS = 10


def held_past_end(
    simulate: Callable[[Array], Array], axis: Axis, outputs: Sequence[int], rows: Array
) -> Array:
    """`simulate(rows)`, with each of `outputs` held at its last value, which bisection finds.

    So parameters under which the curve ends before a measured point fit badly, but are not
    impossible. A curve without any finite value stays NaN. The position is the rows' last column.
    """
    values = np.array(simulate(rows))
    lacking = ~np.isfinite(values[:, outputs])
    while lacking.any():
        # Outputs that end together are sought together.
        first = lacking[:, lacking.any(0).argmax()]
        together = (lacking == first[:, None]).all(0)
        columns = np.array(outputs)[together]
        runs, run = distinct_rows(rows[first, :-1])
        low, high = np.zeros(len(runs)), np.full(len(runs), np.inf)
        np.minimum.at(high, run, axis.scaled(rows[first, -1]))
        last = simulate(np.column_stack([runs, axis.user(low)]))[:, columns]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            found = simulate(np.column_stack([runs, axis.user(middle)]))[:, columns]
            finite = np.isfinite(found).all(1)
            low, high = np.where(finite, middle, low), np.where(finite, high, middle)
            last[finite] = found[finite]
        values[np.ix_(first, columns)] = last[run]
        lacking[:, together] = False
    return values
