# What the results in three dimensions share: 128^3 DNS of forced isotropic turbulence, with two-way
# coupled particles at St = 1. Its two runs take about 16 core-minutes and 3 GB.
#   mpirun -n 2 hpc-sgs dns validation/isotropic/isotropic.yaml --out runs/results/isotropic
flow:
  dimensions: 3
  forcing: {band: [1.4, 2.5]}  # several eddies in the box, so that means converge soon
particles: {mass_loading: 0.02}  # each weighs little more than the fluid in a DNS cell
dns:
  seed: 8
  dt: 0.015
  start: {energy: 1.0, peak: 2.5}
  flow_spin_up: {min_time: 8, max_time: 8}
  particle_spin_up: {min_time: 2.5, max_time: 2.5}
  record_time: 48
  folder: runs/results/dns
les: {other_meshes: [48]}
evaluate: {discard_time: 6, time: 48}
