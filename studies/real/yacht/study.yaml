# Residuary resistance of sailing hulls, by Gerritsma, Onnink and Versluis (Delft, 1981).
# The simulator is a product of powers, which ignores three of the inputs.
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  buoyancy: [-5, 0]
  prismatic: [0.53, 0.6]
  slenderness: [4.3, 5.2]
  beam_draught: [2.8, 5.4]
  length_beam: [2.7, 3.7]
  froude: [0.125, 0.45]
parameters:
  typical: {loguniform: [0.5, 50]}
  a: {uniform: [2, 8]}
  b: {uniform: [-4, 4]}
  c: {uniform: [-3, 3]}
outputs: [resistance]
simulator:
  formula: typical * (froude / 0.3)^a * (prismatic / 0.56)^b * (slenderness / 4.8)^c
  emulate: false
field: yacht/field.csv
