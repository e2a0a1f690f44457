# The paper's flow at its real size (DNS 256x256, LES 32x32, 2000 two-way coupled particles), on a
# budget of a few minutes on two cores. The closure is trained in chains, on mean statistics.
#   mpirun -n 2 hpc-sgs run configs/demo.yaml --out runs/demo
dns:
  runs: 2  # one to train on and one held out
  precision: float32
  flow_spin_up: {min_time: 20, max_time: 20}
  particle_spin_up: {min_time: 3, max_time: 3}
  record_time: 60
closure:
  acceleration_scale: 2  # at 6 or 10, close pairs met over twice as fast as in the DNS
  symmetric: true
train:
  precision: float32
  iterations: 0
  shell_weights: [1, 1, 2, 1.5, 1, 1.5, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 6]
  chains:
    iterations: 1000
    count: 2
    every: 2
    learning_rate: 0.005
    decay: 0.9
    own_share: 0
    statistics:
      flow_spectrum: 2.5
      particle_spectrum: 0.5
      density_spectrum: 1
      close_pairs: 0.5
      flow_energy: 2
      particle_energy: 3
      vorticity_flatness: 1.5
      mesh_imprint: 10
      velocity_change: 1
      velocity_change_flatness: 2
evaluate:
  precision: float32
  starts: 2
  discard_time: 40
  time: 100
