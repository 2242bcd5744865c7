# Balls dropped from a bridge, by de Silva and co-authors (2020), as kept in
# briandesilva/discovery-of-physics-from-data (MIT). field.csv is made from their workbook.
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  area_per_mass: [0.01, 0.16]  # m²/kg
parameters:
  g: {normal: [9.8, 0.3]}
  cd: {uniform: [0.1, 1]}
curve: {along: time, range: [0, 2.7]}  # every drop lasts this long
outputs: [fallen]
simulator: "model.py:fallen"
field:
  files: balls/field.csv
  columns: {experiment: [ball, drop]}
candidates: {grid: 20}
