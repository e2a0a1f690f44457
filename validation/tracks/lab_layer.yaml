# A thin layer with tracers, for lab_tracks.sh. About 2 core-minutes.
base: ../../configs/layer.yaml
flow: {viscosity: 0.0025, bottom_drag: 0.2, forcing: {power: 0.3, band: [4.5, 6.5]}}
particles: {count: 2000}
dns:
  n: 128
  dt: 0.008
  precision: float32
  seed: 7
  start: {peak: 5}
  flow_spin_up: {min_time: 20, max_time: 20}
  record_time: 160
  folder: runs/results/dns
les: {n: 32, step_ratio: 4}
