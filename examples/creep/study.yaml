# How far does a specimen stretch under a load? The data are made up: run make_files.py first.
inputs:
  load: [20, 80]  # MPa
parameters:
  stiffness: {uniform: [1500, 3500]}  # MPa
  fluidity: {loguniform: [2e-5, 2e-4]}
curve: {along: hours, range: [0, 100]}
outputs: [strain]

simulator: {function: "make_files.py:simulate", runs: 40}
field:
  files: "specimens/{load}MPa.txt"
  columns: {hours: t, strain: elongation}
  multiply: {strain: 0.01}  # from percent

candidates: {grid: 13}
targets: {grid: 5}
