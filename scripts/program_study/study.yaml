# For prove_slurm.sh: a made-up study whose simulator is a program.
inputs:
  x: [0, 1]
parameters:
  slope: {uniform: [1, 3]}
outputs: [y]

simulator:
  command: [sh, "{study}/solver.sh", "{x}", "{slope}"]
  runs: 4
  timeout: 60
truth: {table: truth.csv, noise_sd: 0.02}
field: {maximin: 2}
candidates: {grid: 25}
targets: {midpoints: 8}
