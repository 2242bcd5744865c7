"""SMC on targets whose modes have known masses."""

import numpy as np
import pytest
import torch
from scipy import stats

from kohdesign.inference.smc import Population
from kohdesign.model.runtime import Stream


def test_smc_weighs_two_separate_modes():
    def likelihoods(z):
        modes = [
            torch.distributions.Normal(centre, 0.05).log_prob(z[:, 0]) for centre in (-1.5, 0.5)
        ]
        return torch.stack([torch.zeros_like(modes[0]), torch.logaddexp(*modes)], 1)

    stream = Stream(torch.device("cpu"), 0)
    population = Population(stream.normal(4000, 3), stream)
    population.absorb(likelihoods)
    weights = stats.norm(0, np.hypot(1, 0.05)).pdf([-1.5, 0.5])
    share = float((population.coordinates[:, 0] < -0.5).double().mean())
    assert share == pytest.approx(weights[0] / weights.sum(), abs=0.04)


def explored(start_share, seed, rounds):
    """Explore a mixture whose narrow mode has a mass of 0.1, from draws that give it another.

    Returns the mode's share afterwards, and the number of moves that it took.
    """
    centres = torch.tensor([[0.0], [0.7]]).double()
    sds = torch.tensor([[0.8] * 5, [0.02, 0.1, 0.2, 0.3, 0.5]]).double()

    def log_modes(z):
        densities = torch.distributions.Normal(centres, sds).log_prob(z[:, None]).sum(2)
        return densities + torch.tensor([0.9, 0.1]).log()

    def likelihoods(z):
        whole = log_modes(z).logsumexp(1) + z.square().sum(1) / 2
        return torch.stack([whole, torch.zeros_like(whole)], 1)

    stream = Stream(torch.device("cpu"), seed)
    mode = (stream.uniform(1000) < start_share).long()
    population = Population(centres[mode] + sds[mode] * stream.normal(1000, 5), stream)
    population.absorb(likelihoods)
    before = population.statistics["moves"]
    population.explore(likelihoods, rounds)
    share = log_modes(population.coordinates).softmax(1)[:, 1].mean()
    return float(share), population.statistics["moves"] - before


@pytest.mark.parametrize("start_share", [0.03, 0.6])
def test_exploring_goes_on_until_a_narrow_mode_has_its_share(start_share, monkeypatch):
    """One round is too few. The mean of four runs of independent draws has an sd of 0.005.

    A mode with 3% of the particles is often not noticed, so exploring is forced.
    """
    monkeypatch.setattr("kohdesign.inference.smc._NARROW", np.inf)
    shares = [explored(start_share, seed, rounds=1)[0] for seed in range(4)]
    assert np.mean(shares) == pytest.approx(0.1, abs=0.015)


def test_exploring_takes_no_further_rounds_where_the_shares_are_right():
    share, moves = explored(0.1, seed=0, rounds=2)
    assert share == pytest.approx(0.1, abs=0.03)
    assert moves == 8 + 2 * 12  # those that guide the first round, and two rounds


def test_the_moves_are_in_proportion_to_what_reweighting_lost():
    """Tilting N(0, 1) by exp(a z) gives N(a, 1), and keeps exp(−a²) of the sample size."""
    moves = []
    for tilt in (0.0, 0.2, 0.7):
        stream = Stream(torch.device("cpu"), 0)
        population = Population(stream.normal(4000, 1), stream)
        population.absorb(lambda z, a=tilt: torch.cat([0 * z, a * z], 1))
        assert stats.kstest(population.coordinates[:, 0], stats.norm(tilt).cdf).statistic < 0.03
        moves.append(population.statistics["moves"])
    assert moves[0] == 1 < moves[1] < moves[2]
