# The same drops from the authors' own workbook, which has a sheet for each ball and no sizes.
# By de Silva and co-authors (2020), as kept in briandesilva/discovery-of-physics-from-data (MIT).
# The files are not part of this project: name the folder that holds them with --data-dir.
inputs:
  ball:
    levels: [Baseball, Blue Basketball, Green Basketball, Volleyball, Bowling Ball, Golf Ball,
             Tennis Ball, Whiffle Ball 1, Whiffle Ball 2, Yellow Whiffle Ball, Orange Whiffle Ball]
parameters:
  g: {normal: [9.8, 0.3]}
  cd: {uniform: [0.1, 1]}
curve: {along: time, range: [0, 2.7]}
outputs: [speed]
simulator: {function: "model.py:speed", runs: 110, emulate: true}
field:
  files: "balls/Ball_drops_data.xls#{ball}"
  columns: {experiment: "Drop #", time: Time (s), speed: Velocity (m/s)}
  multiply: {speed: -1}  # downwards
candidates: {grid: 1}
targets: candidates
