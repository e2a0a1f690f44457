# Isotropic turbulence in 3D (DNS 64x64x64, LES 16x16x16, 4096 two-way coupled
# particles at St = 1), on a budget of a few minutes on two cores.
#   mpirun -n 2 hpc-sgs run configs/demo_3d.yaml --out runs/demo_3d
flow:
  dimensions: 3
  viscosity: 0.0125
  forcing: {band: [1.4, 2.5]}
particles: {count: 4096, mass_loading: 0.02}
dns:
  n: 64
  dt: 0.03
  start: {energy: 0.9, peak: 2.5}
  flow_spin_up: {min_time: 8, max_time: 8}
  particle_spin_up: {min_time: 3, max_time: 3}
  record_time: 60
  fields_every: 4
les: {n: 16}
closure: {symmetric: true, stress_scale: 0.3}
train:
  iterations: 0
  chains:
    iterations: 400
    steps: 4
    every: 4
    learning_rate: 0.008
    decay: 0.5
    beta2: 0.9
    own_share: 0
    statistics:
      flow_spectrum: 2
      particle_spectrum: 0.5
      flow_energy: 2
      particle_energy: 4
      vorticity_flatness: 1
      velocity_change: 1
evaluate: {time: 100, every: 4, rdf_reach: 0.125}
