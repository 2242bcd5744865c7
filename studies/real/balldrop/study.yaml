# Drop times of a ball, used in chapter 8 of Gramacy's Surrogates, from bandframework/surmise (MIT).
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  height: [0.15, 4.3]
parameters:
  g: {uniform: [6, 15]}
outputs: [time]
simulator: "model.py:fall_time"
field: balldrop/field.csv
candidates: {grid: 40}
