# A thin layer with tracers, for lab_tracks.sh. About 3 core-minutes.
base: ../layer.yaml
flow: {viscosity: 0.002, bottom_drag: 0.15, forcing: {power: 0.25, band: [5, 7]}}
particles: {count: 2000}
dns:
  n: 128
  dt: 0.008
  precision: float32
  seed: 5
  start: {peak: 5}
  flow_spin_up: {min_time: 20, max_time: 20}
  record_time: 160
  folder: runs/results/dns
les: {n: 32, step_ratio: 4}
