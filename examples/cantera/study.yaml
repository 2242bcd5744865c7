# An adiabatic reactor, in Cantera. See docs/how-to/other-simulators.md.
inputs:
  T: {linear: [780, 840]}           # K at the start
  t: {linear: [10, 60]}             # seconds in the reactor
parameters:
  multiplier: {loguniform: [0.5, 2]}  # of the mechanism's rate
outputs: [conversion, heating]
simulator: {function: "model.py:simulate", vectorized: false}
field: simulated_measurements.csv   # made with multiplier 1.3 and noise of 2%
candidates: {grid: 6}
