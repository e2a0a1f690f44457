# A small DNS of isotropic turbulence with tracers, whose dissipation is its forcing's power.
flow: {dimensions: 3, viscosity: 0.02, forcing: {power: 0.2, band: [1, 2]}}
particles: {count: 3000, tracers: true}
dns:
  n: 48
  dt: 0.03
  runs: 2
  flow_spin_up: {min_time: 8, max_time: 8}
  particle_spin_up: {min_time: 2, max_time: 2}
  record_time: 18
  fields_every: 0
les: {n: 8, step_ratio: 2}
