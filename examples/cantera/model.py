from pathlib import Path

import cantera as ct

gas = ct.Solution(Path(__file__).with_name("mechanism.yaml"))


def simulate(T, t, multiplier):
    gas.TPX = T, ct.one_atm, "cyclopropane: 0.01, argon: 0.99"
    gas.set_multiplier(multiplier)
    reactor = ct.IdealGasConstPressureReactor(gas, clone=False)
    ct.ReactorNet([reactor]).advance(t)
    return {"conversion": gas["propene"].X[0] / 0.01, "heating": gas.T - T}
