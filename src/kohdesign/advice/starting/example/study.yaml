# How warm is a cup of tea after some minutes? The simulator knows Newton's law of cooling, but
# not the cooling rate, the temperature of the room, or that hot tea also evaporates.
#
# All the data here are made up, from the formulas in measure.py. Replace them with your own:
# tables may be CSV, TSV or Excel, and paths are relative to this file.

# What you set in an experiment, each with its range.
inputs:
  minutes: [2, 60]
  volume: [100, 400]          # ml

# What the simulator needs and nobody knows, each with a prior:
# uniform or loguniform [low, high]; normal or lognormal [mean, sd].
parameters:
  rate: {loguniform: [0.015, 0.06]}   # per minute, for 250 ml
  room: {uniform: [15, 27]}           # degrees Celsius

# What you measure.
outputs: [temperature]

# Simulator runs, with a column for each input, parameter and output.
simulations: runs.csv
# Or, in place of the table, a Python function for kohdesign to run:
# simulator: {function: "measure.py:simulate", runs: 50}

# Your measurements, with a column for each input and output. A row with empty outputs is an
# experiment under way. A column temperature_sd would give known standard deviations.
field: measurements.csv

# The settings that you could measure. A column named cost would make the choice by gain per cost.
# Also {grid: 15} (points per input) or {sobol: 200} (points in all).
candidates: feasible.csv

# Where predictions matter, in the same three forms.
targets: {grid: 8}

# Optional, shown with their defaults.
# goal: predict               # or parameters, {maximize: ...}, {match: {temperature: 60}}
# criterion: mse              # `kohdesign suggest --help` lists the others
# draws: 1000
# seed: 0
