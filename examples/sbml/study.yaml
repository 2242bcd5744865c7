# An enzyme assay, as an SBML model. See docs/how-to/other-simulators.md.
inputs:
  substrate: {linear: [1, 10]}     # mmol/L at the start
parameters:
  vmax: {uniform: [0.2, 0.8]}      # mmol/L a minute
  km: {uniform: [1, 5]}            # mmol/L
curve: {along: minutes, range: [0, 30], points: 16}
outputs: [product]
simulator: {function: "model.py:simulate", vectorized: false}
field: simulated_measurements.csv  # made with vmax 0.45, km 2.5 and noise of sd 0.03
candidates: {grid: 10}
