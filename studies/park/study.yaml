# Four inputs: the function of Park (1991), which Cox and co-authors (2001) use for tuning a
# simulator. The simulator is the low-accuracy version by Xiong, Qian and Wu (Technometrics, 2013).
# Making two of its constants unknown is our addition, as are the sizes and the noise.
inputs:
  x1: [0, 1]
  x2: [0, 1]
  x3: [0, 1]
  x4: [0, 1]
parameters:
  tilt: {uniform: [0, 4]}  # 2 in the original
  offset: {uniform: [-1.5, 1.5]}  # 0.5 in the original
outputs: [y]

simulator: {function: "model.py:simulate", runs: 80, emulate: true}
truth: {function: "model.py:truth", noise_sd: 0.05}
field: {maximin: 8}
candidates: {sobol: 80}
targets: {sobol: 100}
