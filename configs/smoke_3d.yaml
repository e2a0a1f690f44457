# A toy flow in 3D that goes through every stage in seconds.
#   hpc-sgs run configs/smoke_3d.yaml --out runs/smoke_3d
flow: {dimensions: 3, viscosity: 0.06}
particles: {count: 200, mass_loading: 0.05}
dns:
  n: 16
  dt: 0.025
  runs: 3
  flow_spin_up: {min_time: 2, max_time: 2}
  particle_spin_up: {min_time: 0.4, max_time: 0.4}
  record_time: 3.2
  fields_every: 2
les: {n: 8, other_meshes: [6]}
closure: {hidden: 5, symmetric: true}
train:
  steps: 2
  batch: 3
  iterations: 3
  chains: {iterations: 3, steps: 4, every: 2}
evaluate: {discard_time: 0.4, time: 3.2, every: 2, rdf_bins: 4, rdf_reach: 0.25}
