# Self-noise of airfoil sections, by Brooks, Pope and Marcolini (NASA, 1989).
# The spectrum is a hyperbola in the log of the Strouhal number, whose peak moves with the angle.
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  frequency: [200, 20000]
  angle: [0, 23]
  chord: [0.025, 0.305]
  speed: [31, 72]
  thickness: [0.0004, 0.06]
parameters:
  top: {uniform: [110, 150]}
  peak_strouhal: {loguniform: [0.005, 0.5]}
  per_degree: {uniform: [0, 0.08]}
  per_decade: {uniform: [5, 50]}
  rounding: {loguniform: [0.1, 2]}
outputs: [level]
simulator:
  formula: >-
    top + per_decade * (rounding - sqrt(rounding^2
    + (log10(frequency * thickness / (speed * peak_strouhal)) - per_degree * angle)^2))
  emulate: false
field: airfoil/field.csv
