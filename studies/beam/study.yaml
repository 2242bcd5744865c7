# Three inputs, of which the humidity does not matter. The simulator is worst in one corner.
inputs:
  length: [0.5, 2]
  load: [0, 3]
  humidity: [20, 80]
parameters:
  stiffness: {uniform: [1, 3]}  # 2 in the truth
outputs: [sag]

simulator: {function: "model.py:simulate", runs: 60, emulate: true}
truth: {function: "model.py:truth", noise_sd: 0.02}
field: {maximin: 6}
candidates: {sobol: 80}
targets: {sobol: 100}
