# Five inputs, of which the last two do not matter: after Friedman (Annals of Statistics, 1991).
# The simulator, the sizes and the noise are ours.
inputs:
  x1: [0, 1]
  x2: [0, 1]
  x3: [0, 1]
  x4: [0, 1]
  x5: [0, 1]
parameters:
  gain: {uniform: [6, 14]}
  bowl: {uniform: [10, 30]}  # 20 in the truth
outputs: [y]

simulator: {function: "model.py:simulate", runs: 80, emulate: true}
truth: {function: "model.py:truth", noise_sd: 0.1}
field: {maximin: 10}
candidates: {sobol: 80}
targets: {sobol: 100}
