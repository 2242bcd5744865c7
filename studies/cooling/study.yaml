# Each experiment gives a curve. The simulator lacks a hump, whose place moves with the input.
inputs:
  speed: [0.2, 4]
parameters:
  still: {uniform: [0.05, 0.2]}  # 0.1 in the truth
  forced: {uniform: [0.05, 0.2]}  # 0.12 in the truth
curve: {along: minutes, range: [0, 10], points: 20}
outputs: [celsius]

simulator: {function: "model.py:simulate", runs: 30, emulate: true}
truth: {function: "model.py:truth", noise_sd: 0.3}
field: {maximin: 2}
candidates: {grid: 20}
targets: {midpoints: 10}
