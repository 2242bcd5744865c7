# Friction in pipes that were roughened with sand, by Nikuradse (1933).
# The simulator is Haaland's formula, in which a = 1.8, b = 3.7, c = 1.11 and d = 6.9.
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  reynolds: [4000, 1.1e6]
  smoothness: [15, 507]
parameters:
  a: {uniform: [1.4, 2.4]}
  b: {loguniform: [1.5, 10]}
  c: {uniform: [0.8, 1.4]}
  d: {loguniform: [1, 30]}
outputs: [friction]
simulator:
  formula: 1 / (a * log10((2 * b * smoothness)^(-c) + d / reynolds))^2
  emulate: false
field: nikuradse/field.csv
