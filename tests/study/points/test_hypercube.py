"""Maximin Latin hypercubes."""

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from kohdesign.study.points.hypercube import maximin_hypercube


def test_the_hypercube_is_latin_and_better_spread_than_random_ones():
    unit = maximin_hypercube(30, 3, np.random.default_rng(0))
    assert (np.arange(30) == np.sort(np.floor(30 * unit), axis=0).T).all()
    plain = qmc.LatinHypercube(3, rng=0)
    assert pdist(unit).min() > max(pdist(plain.random(30)).min() for _ in range(200))
