# For tracks.h5, which was imported from the particles of the same simulation.
tracks: {file: tracks.h5, frames: 2}
flow: {length: 1, viscosity: 2.0e-3, hyperviscosity: 0, hypofriction: 0, forcing: {power: 0.05, band: [1, 2.5]}}
particles: {count: 120, tau_p: 0.05, mass_loading: 0}
les: {n: 8, dt: 0.02}
closure: {kind: scale_free, hidden: 2}
train:
  precision: float64
  iterations: 0
  chains:
    {iterations: 3, count: 2, steps: 2, statistics: {flow_spectrum: 1, particle_energy: 1, close_pairs: 1}}
evaluate: {discard_time: 0, time: 0.2, every: 1}
