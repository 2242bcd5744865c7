# Two inputs, of which the salt does not matter. The simulator lacks inhibition by the substrate.
inputs:
  substrate: [0, 20]
  salt: [0, 1]
parameters:
  top: {uniform: [4, 14]}  # 10 in the truth
  half: {uniform: [0.5, 3]}  # 1.5 in the truth
outputs: [rate]

simulator: {function: "model.py:simulate", runs: 60, emulate: true}
truth: {function: "model.py:truth", noise_sd: 0.05}
field: {maximin: 4}
candidates: {grid: 10}
targets: {sobol: 100}
