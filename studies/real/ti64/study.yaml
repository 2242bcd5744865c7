# Stress against plastic strain for Ti-6Al-4V, digitised from Babu and Lindgren (2013), as kept
# in lanl/impala (BSD-3). The temperature and the strain rate are in each file's name.
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  kelvin: [293, 1373]
  rate: {log: [0.001, 1]}
parameters:
  A: {uniform: [600, 1200]}
  B: {uniform: [200, 1200]}
  n: {uniform: [0.2, 0.9]}
  C: {uniform: [0.005, 0.06]}
  m: {uniform: [0.4, 1.2]}
  Tm: {uniform: [1400, 1950]}
curve: {along: strain, range: [0, 0.5]}
outputs: [stress]
simulator: {function: "model.py:johnson_cook", runs: 160, emulate: true}
field:
  files: "ti64/*-{kelvin}K-{rate}.Plast.csv"
  columns: {strain: Plastic strain, stress: stress (MPa)}
candidates: {grid: 10}
