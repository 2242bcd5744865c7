# The JAK-STAT5 study of Zhu and Hainy (arXiv:2603.16756), on the time course measured by
# Swameye, Müller, Timmer, Sandra and Klingmüller (PNAS, 2003).
inputs:
  time: [0, 60]  # minutes
parameters:
  p1: {uniform: [2.1, 2.8]}
  p3: {uniform: [0.1, 0.4]}
  p4: {uniform: [0.1, 0.4]}
  p5: {uniform: [1, 1.5]}
  p6: {uniform: [0.7, 1.4]}
  v1_0: {uniform: [0.8, 1.1]}  # v1 at time 0
outputs: [x1, x2]  # total and phosphorylated STAT5 in the cytoplasm

simulator:
  function: "model.py:simulate"
  runs: 60
  emulate: true
  grid: [time]
  options: {exchange: false}  # true swaps the scale factors p5 and p6
truth: {table: data}
field: {maximin: 4}
candidates: {grid: 60, range: {time: [1, 60]}}
targets: {grid: 100}

model:
  emulator: {kernel: rbf, mean: 0}
  discrepancy: {kernel: rbf, scale: constant}
design: {alpha: 0.3}

# The copy kept by the PESTO toolbox. It is not part of this repository.
data:
  file: swameye/pnas_data_original.xls
  url: https://raw.githubusercontent.com/ICB-DCM/PESTO/3949f150108a051ec0e627c467644290061fc494/examples/jakstat_signaling/pnas_data_original.xls
  sha256: d2179b32503cfb170220cde7555f98969a969b651fe8a01dbcc338b181bb2f2d
  prepare: "model.py:prepare"
  fallback: ../jakstat_simulated/study.yaml
