# Adducts of C60 in a flow reactor, by Walker, Bannock, Nightingale and deMello (2017).
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  minutes: [3, 31]
  sultine: [1.5, 6]
  celsius: [100, 150]
parameters:
  rate_at_125: {loguniform: [0.01, 3]}
  activation: {uniform: [40, 160]}  # kJ/mol
  uptake: {loguniform: [0.2, 5]}
  slower_second: {uniform: [0.05, 0.95]}
  slower_third: {uniform: [0.05, 0.95]}
outputs: [product]
simulator: {function: "model.py:adducts", emulate: false}
field: fullerenes/field.csv
