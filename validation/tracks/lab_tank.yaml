# Isotropic turbulence with one-way coupled particles at St = 1, for lab_tracks.sh. About 12 core-minutes.
base: ../../configs/demo_3d.yaml
flow: {viscosity: 0.01, forcing: {power: 0.2, band: [1, 2]}}
particles: {mass_loading: 0}
dns:
  n: 96
  dt: 0.02
  seed: 10
  start: {peak: 2}
  record_time: 100
  fields_every: 0
  folder: runs/results/dns
les: {step_ratio: 6}
