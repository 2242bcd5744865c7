"""What is read from a run of a program."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kohdesign import load_study
from kohdesign.advice.simulating import references
from kohdesign.study.simulations.simulated_runs import simulate


def test_a_result_may_be_a_curve_in_a_file(bench):
    bench.solver("open('out.txt', 'w').write(f' s  y\\n 0 {x}\\n {t} {x + t}\\n')")
    bench.write(result="out.txt", runs=3, study={"curve": {"along": "s", "range": [0, 1]}})
    x, t, s, y = simulate(references(bench.study)).values(["x", "t", "s", "y"]).T
    assert_array_equal(s, t * np.tile([0, 1], 3))
    assert_array_equal(y, x + s)


def test_a_single_output_needs_no_header(bench):
    bench.solver("print(x)")
    runs = load_study(bench.study).runs
    assert_array_equal(runs.outputs, runs.inputs)


@pytest.mark.parametrize(("header", "column"), [("n v(out)", "v(out)"), ("", 2)])
def test_a_result_may_have_its_own_titles_and_units(bench, header, column):
    bench.solver(f"print({header!r}); print(7, x)")
    bench.write(runs=2, result={"columns": {"y": column}, "multiply": {"y": 4}})
    runs = load_study(bench.study).runs
    assert_array_equal(runs.outputs, 4 * runs.inputs)


def test_another_output_is_read_without_new_runs(bench):
    bench.solver("print('meshing done'); print('y,z'); print(f'{x},{t}')")
    bench.command()
    bench.write(study={"outputs": ["z", "y"]})
    runs = load_study(bench.study).runs
    assert_array_equal(runs.outputs, np.hstack([runs.parameters, runs.inputs]))
    assert len(bench.calls) == 6
