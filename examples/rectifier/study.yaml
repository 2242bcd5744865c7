# A half-wave rectifier, simulated by ngspice. See docs/tutorials/program.md.
# The measurements are simulated too, by measure.py.
inputs:
  supply: [3, 12]                   # peak volts, at 50 Hz
  load: {log: [200, 5000]}          # ohms
parameters:
  capacitance: {uniform: [10, 50]}  # microfarads
  resistance: {uniform: [5, 100]}   # ohms, of the transformer's winding
curve: {along: time, range: [0, 0.04], points: 41}
outputs: [volts]
simulator:
  command: ngspice -b -n circuit.cir
  templates: [circuit.cir]
  result: result.txt
  runs: 60
  timeout: 60
field: simulated_measurements.csv
candidates: {grid: 6}
targets: {midpoints: 4}
