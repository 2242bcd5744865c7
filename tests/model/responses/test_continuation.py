import numpy as np

from kohdesign.model.axes import Axis
from kohdesign.model.responses.continuation import held_past_end


def test_each_output_is_held_at_its_own_last_value():
    def simulate(rows):
        end, t = rows.T
        return np.column_stack([np.where(t <= share * end, t, np.nan) for share in (1, 0.5, 1)])

    rows = np.array([(end, t) for end in (3.0, 7.0, 30.0, -1.0) for t in (1.0, 5.0, 9.0)])
    found = held_past_end(simulate, Axis("t", 0, 10), [0, 1], rows)
    expected = np.minimum(rows[:, 1:], rows[:, :1] * [1, 0.5])
    np.testing.assert_allclose(found[:9, :2], expected[:9], atol=0.01)
    assert np.isnan(found[9:]).all()
    np.testing.assert_array_equal(found[:, 2], simulate(rows)[:, 2])
