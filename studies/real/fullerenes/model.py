"""Three first-order additions in a row, driven by the Arrhenius decay of sultine."""

import numpy as np

GAS_CONSTANT = 8.314e-3  # kJ/(mol K)


def bateman(rates, dose):
    """The share that is at the last step of a chain with these distinct rates."""
    terms = (
        np.exp(-own * dose) / np.prod([k - own for j, k in enumerate(rates) if j != i], axis=0)
        for i, own in enumerate(rates)
    )
    return np.prod(rates[:-1], axis=0) * sum(terms)


def adducts(
    minutes, sultine, celsius, rate_at_125, activation, uptake, slower_second, slower_third
):
    """The mole fraction with one or two additions."""
    warmth = 1 / 398.15 - 1 / (273.15 + celsius)
    decayed = 1 - np.exp(-minutes * rate_at_125 * np.exp(activation / GAS_CONSTANT * warmth))
    rates = [np.ones_like(slower_second), slower_second, slower_second * slower_third]
    dose = uptake * sultine * decayed
    return bateman(rates[:2], dose) + bateman(rates, dose)
