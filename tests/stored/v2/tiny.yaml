# The release 4ce8255 wrote every file in this folder, from within it. Never write them again.
# A folder called `stopped` was given --max-time 0.001, and `finished` is the same run at its end.
flow: {dimensions: 3, viscosity: 0.08, gravity: [0, 0, -0.5]}
particles: {count: 6, mass_loading: 0.01}
dns:
  n: 8
  dt: 0.03
  precision: float64
  runs: 2
  flow_spin_up: {min_time: 0, max_time: 0}
  particle_spin_up: {min_time: 0, max_time: 0}
  record_time: 0.72
  fields_every: 1
les: {n: 4, step_ratio: 2}
closure: {kind: langevin, hidden: 2, symmetric: true}
train: {precision: float64, steps: 2, batch: 2, iterations: 0, chains: {iterations: 3, steps: 2}}
evaluate: {precision: float64, starts: 1, discard_time: 0, time: 0.3, every: 1, rdf_bins: 2, rdf_reach: 0.5}
