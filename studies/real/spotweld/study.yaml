# Spot welds, by Bayarri and co-authors (Technometrics, 2007), from cran/SAVE (GPL-2 or GPL-3).
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  load: [3.8, 5.5]
  current: [20, 30]
  thickness: {integer: [1, 2]}
parameters:
  tuning: {uniform: [0.8, 8]}
outputs: [diameter]
simulations: spotweld/simulations.csv
field: spotweld/field.csv
candidates: {grid: 8}
