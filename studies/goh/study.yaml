# Two inputs: the test problem of Goh and co-authors (Technometrics, 2013), which extends one by
# Bastos and O'Hagan (Technometrics, 2009). The formulas are those of the calibration demo in the
# R package laGP. The sizes and the noise are ours.
inputs:
  x1: [0, 1]
  x2: [0, 1]
parameters:
  u1: {uniform: [0, 1]}  # 0.2 in the truth
  u2: {uniform: [0, 1]}  # 0.1 in the truth
outputs: [y]

simulator: {function: "model.py:simulate", runs: 80, emulate: true}
truth: {function: "model.py:truth", noise_sd: 0.1}
field: {maximin: 6}
candidates: {grid: 9}
targets: {midpoints: 10}
