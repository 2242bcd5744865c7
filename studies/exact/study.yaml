# No discrepancy: at the right parameters the simulator is the real process.
inputs:
  x: [0, 1]
parameters:
  height: {uniform: [0.8, 2]}
  width: {uniform: [0.08, 0.2]}
outputs: [y]

simulator: {function: "model.py:simulate", runs: 60, emulate: true}
truth: {function: "model.py:exact", noise_sd: 0.02}
field: {maximin: 5}
candidates: {grid: 50}
targets: {midpoints: 100}
