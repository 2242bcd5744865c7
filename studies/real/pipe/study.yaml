# The friction factor of a smooth pipe, by McKeon and co-authors (J. Fluid Mech., 2004), from
# CalebBell/fluids (MIT). No scale is stated, so the evidence chooses them.
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  Re: [10, 1.1e6]
parameters:
  a: {uniform: [50, 80]}
  b: {uniform: [0.15, 0.45]}
  c: {uniform: [0.18, 0.3]}
outputs: [f]
simulator: "model.py:friction"
field: pipe/field.csv
candidates: {grid: 60}
