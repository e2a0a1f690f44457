# A toy flow that goes through every stage in seconds. It tests the installation, not the physics.
#   hpc-sgs run configs/smoke.yaml --out runs/smoke
flow:
  hyperviscosity: 0.5
  hypofriction: 2.82e-6
  forcing: {band: [2, 4]}
particles: {count: 100, stokes: 0.8, mass_loading: 0.007}
dns:
  n: 32
  dt: 0.01
  runs: 3
  held_out: 1
  start: {energy: 50, peak: 3}
  flow_spin_up: {min_time: 2, max_time: 4}
  particle_spin_up: {min_time: 1, max_time: 2}
  record_time: 4
  subgrid: true
les: {n: 16, step_ratio: 4, other_meshes: [12]}
closure: {hidden: 5}
train: {steps: 4, batch: 3, iterations: 6, learning_rate: 0.003}
evaluate: {starts: 2, discard_time: 1, time: 4, every: 2, rdf_bins: 10}
