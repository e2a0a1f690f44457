# A toy thin layer with tracers, which stands in for an experiment in docs/tutorial.md.
#   hpc-sgs dns configs/layer.yaml --out runs/layer
flow:
  length: 6.283185307179586
  viscosity: 0.008
  hyperviscosity: 0
  hypofriction: 0
  bottom_drag: 0.1
  forcing: {power: 0.2, band: [3, 4]}
particles: {count: 500, tracers: true}
dns:
  n: 48
  dt: 0.025
  runs: 2
  start: {energy: 0.5, peak: 3}
  flow_spin_up: {min_time: 10, max_time: 10}
  particle_spin_up: {min_time: 1, max_time: 1}
  record_time: 30
les: {n: 16, step_ratio: 2}
closure: {kind: scale_free}
evaluate: {starts: 2, discard_time: 5, time: 30}
