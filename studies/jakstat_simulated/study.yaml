# The JAK-STAT5 study without its data file: a made-up stimulus drives the same equations, and
# the measurements are simulated from them. It says nothing about the real pathway.
inputs:
  time: [0, 60]  # minutes
parameters:
  p1: {uniform: [2.1, 2.8]}
  p3: {uniform: [0.1, 0.4]}
  p4: {uniform: [0.1, 0.4]}
  p5: {uniform: [1, 1.5]}
  p6: {uniform: [0.7, 1.4]}
  v1_0: {uniform: [0.8, 1.1]}  # v1 at time 0
outputs: [x1, x2]  # total and phosphorylated STAT5 in the cytoplasm

simulator:
  function: "../jakstat/model.py:simulate_pulse"
  runs: 60
  emulate: true
  grid: [time]
  options: {exchange: false}  # true swaps the scale factors p5 and p6
truth: {function: "../jakstat/model.py:pulse_truth", noise_sd: 0.03}
field: {maximin: 4}
candidates: {grid: 60, range: {time: [1, 60]}}
targets: {grid: 100}

model:
  emulator: {kernel: rbf, mean: 0}
  discrepancy: {kernel: rbf, scale: constant}
design: {alpha: 0.3}
