# Run I of Ireland, Bragg and Collins (2016): one flow with one-way coupled particles at three Stokes
# numbers, for 15 turnovers. `validation/isotropic/ireland.py` sets it against their figures.
#   hpc-sgs dns validation/isotropic/ireland.yaml --out runs/results/ireland
flow:
  dimensions: 3
  forcing: {band: [1.4, 1.5]}
particles: {mass_loading: 0}
dns:
  stokes: [0.3, 1, 3]
  runs: 1
  flow_spin_up: {min_time: 12, max_time: 12}
  particle_spin_up: {min_time: 4, max_time: 4}
  record_time: 24
  fields_every: 16
  folder: runs/results/dns
les: {n: 8, step_ratio: 2}  # accelerations are taken over one such step
evaluate: {every: 16}
