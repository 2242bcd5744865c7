# One plate-impact shot on copper (Thomas and co-authors, 2016), and 1,000 runs of a hydrocode,
# as kept in lanl/impala (BSD-3). There is no input, so use `kohdesign calibrate`.
# The files are not part of this project: name the folder that holds them with --data-dir.
parameters:  # the ranges that the runs cover
  theta0: {uniform: [0.001, 0.1]}
  p: {uniform: [0, 10]}
  s0: {uniform: [0.001, 0.05]}
  sinf: {uniform: [0.001, 0.047]}
  y0: {uniform: [0, 0.049]}
  yinf: {uniform: [0, 0.038]}
  y1: {uniform: [0.001, 0.1]}
  y2: {uniform: [-5.8, 1]}
  beta: {uniform: [0.1, 0.35]}
  kappa: {uniform: [0.01, 1]}
  gamma: {loguniform: [1e-6, 0.1]}
  vel: {uniform: [0.03018, 0.03132]}
curve: {along: time, range: [0.8, 1.6]}  # µs
outputs: [velocity]  # m/s
simulations:
  files: "cuflyer/runs/*_{run}_YJC.000001"
  design: cuflyer/design.txt
  multiply: {velocity: 10000}  # from cm/µs
field:
  files: cuflyer/ofhc-cu-symmetric-impact.txt
  columns: {time: "time [microseconds]", velocity: "velocity[m/s]"}
