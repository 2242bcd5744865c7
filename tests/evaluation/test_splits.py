"""Splitting a finished data set into initial, held-out and candidate settings."""

import numpy as np
import pytest

from kohdesign.base.errors import InputError
from kohdesign.evaluation.splits import Split
from tests.support.finished import finished


def test_a_split_keeps_replicates_together_and_uses_each_row_once():
    split = Split.of(study := finished(), 3)
    parts = [each.inputs[:, 0] for each in (split.held_out, split.study.field, split.pool)]
    assert [len(set(each)) for each in parts] == [4, 2, 6]
    assert sorted(np.concatenate(parts)) == sorted(study.field.inputs[:, 0])
    assert set(split.study.targets[:, 0]) == set(parts[0])
    assert list(split.measure([1]).inputs[:, 0]) == [split.study.candidates[1, 0]] * 2
    assert set(Split.of(study, 4).held_out.inputs[:, 0]) != set(parts[0])


def test_too_few_settings_are_refused():
    with pytest.raises(InputError, match=r"7 or more different settings.*has 6"):
        Split.of(finished(6), 0)
