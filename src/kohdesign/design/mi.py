"""Expected information gain about the process at the targets (Lindley, 1956), in nats.

It is the mutual information I(y*; y_new) = E[log p(y_new | y*) − log p(y_new)] under the
predictive mixture. That has no closed form: the estimators are in `information/`.
"""

from collections.abc import Callable

from kohdesign.design.criterion import Criterion, Problem
from kohdesign.design.information.compressed import Compressed
from kohdesign.design.information.fast import Fast
from kohdesign.design.information.naive import Naive

_ESTIMATORS: dict[str, Callable[[Problem], Criterion]] = {
    "fast": Fast,
    "naive": Naive,
    "compressed": Compressed,
}


def mutual_information(problem: Problem) -> Criterion:
    """The mutual information, by the estimator that the design's settings name."""
    return _ESTIMATORS[problem.design.estimator](problem)
