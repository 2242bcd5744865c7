# Four inputs, of which the stirring does not matter. The simulator lacks a side reaction.
inputs:
  kelvin: [320, 390]
  hours: [0.5, 4]
  catalyst: [0.5, 1.5]
  stirring: [200, 800]
parameters:
  rate: {uniform: [0.2, 0.8]}  # 0.5 in the truth
  barrier: {uniform: [1500, 4500]}  # 3000 in the truth
outputs: [percent]

simulator: {function: "model.py:simulate", runs: 80, emulate: true}
truth: {function: "model.py:truth", noise_sd: 0.5}
field: {maximin: 8}
candidates: {sobol: 80}
targets: {sobol: 100}
