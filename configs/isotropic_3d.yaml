# Forced isotropic turbulence with two-way coupled particles. Down to `closure`, these are the
# defaults that `flow.dimensions: 3` brings, but for the mass loading: at its default of 0.1 a
# particle would have 6.4 times the mass of the fluid in a DNS cell, and here it has 0.96.
#   mpirun -n 2 hpc-sgs run configs/isotropic_3d.yaml --out runs/isotropic_3d
flow:
  dimensions: 3
  length: 6.283185307179586
  viscosity: 0.005
  hyperviscosity: 0
  hypofriction: 0
  forcing: {band: [1, 1.5], power: 0.27}
particles: {count: 32768, stokes: 1, mass_loading: 0.015}
dns:
  n: 128
  dt: 0.0125
  precision: float32
  runs: 2
  start: {energy: 1.2, peak: 2}
  flow_spin_up: {min_time: 12, max_time: 12}
  particle_spin_up: {min_time: 3, max_time: 3}
  record_time: 100
  fields_every: 8
les: {step_ratio: 4}
train:
  steps: 8
  batch: 4
  precision: float32
  memory_mb: 700
  chains: {count: 2, steps: 8}
  validation: {discard_time: 5, time: 20}
evaluate:
  starts: 2
  discard_time: 8
  time: 60
  every: 8
  rdf_bins: 16
  rdf_reach: 0.0625
  precision: float32
closure: {kind: scale_free, symmetric: true}
train.iterations: 0
train.chains.iterations: 300
train.chains.every: 4
