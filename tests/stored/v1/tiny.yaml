# The settings of the files beside this one, which are of format version 1. Never write them again.
# `serial` is from the h5py wheel and `mpio` from parallel HDF5, each on 2 ranks. `stopped` was
# given --max-time 0.001.
flow: {hyperviscosity: 0.5, hypofriction: 1.0e-7, forcing: {band: [1, 2]}}
particles: {count: 5}
dns:
  n: 16
  dt: 0.01
  runs: 2
  start: {energy: 50, peak: 2}
  flow_spin_up: {min_time: 0, max_time: 0}
  particle_spin_up: {min_time: 0, max_time: 0}
  record_time: 0.2
  subgrid: true
les: {n: 4, step_ratio: 4}
train: {steps: 2}
