# A made-up reaction, for docs/tutorials/best-setting.md. measure.py has the formulas.
inputs:
  celsius: {linear: [70, 130], step: 1}
  minutes: {linear: [5, 60], step: 1}
parameters:
  rate: {uniform: [0.04, 0.1]}
  ratio: {uniform: [0.08, 0.2]}
outputs:
  yield: {unit: "%"}
  impurity: {unit: "%", transform: log}
simulations: runs.csv
field: measurements.csv
goal: {maximize: yield, subject_to: ["impurity <= 10"]}
draws: 250
