# Compressive strength of concrete, gathered by Yeh (1998). Strength falls exponentially with the
# ratio of water to binder (Abrams), and grows hyperbolically with age (ACI 209).
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  cement: [100, 540]
  slag: [0, 360]
  ash: [0, 201]
  water: [120, 250]
  plasticizer: [0, 33]
  coarse: [800, 1150]
  fine: [590, 1000]
  age: [1, 365]
parameters:
  at_28_days: {uniform: [15, 70]}
  abrams: {uniform: [0.5, 4]}
  slag_worth: {uniform: [0, 1.2]}
  ash_worth: {uniform: [0, 1.2]}
  lag: {loguniform: [1, 15]}
outputs: [strength]
simulator:
  formula: >-
    at_28_days / (1 + lag * (1 / age - 1 / 28))
    * exp(abrams * (0.5 - water / (cement + slag_worth * slag + ash_worth * ash)))
  emulate: false
field: concrete/field.csv
