# A heated tank, as an FMU. Run build.py first. See docs/how-to/other-simulators.md.
inputs:
  power: [50, 400]                   # W
parameters:
  loss: {uniform: [3, 9]}            # W/K
  capacity: {uniform: [2500, 6000]}  # J/K
curve: {along: time, range: [0, 1800], points: 19}
outputs: [temperature]
simulator: {function: "model.py:simulate", vectorized: false}
field: simulated_measurements.csv    # made with loss 5.5, capacity 4200 and noise of sd 0.3
candidates: {grid: 8}
