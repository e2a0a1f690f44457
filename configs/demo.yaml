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
  acceleration_scale: 10
  symmetric: true
train:
  precision: float32
  iterations: 0
  chains:
    iterations: 750
    count: 2
    every: 2
    learning_rate: 0.005
    own_share: 0
    statistics:
      flow_spectrum: 2
      particle_spectrum: 0.5
      flow_energy: 2
      particle_energy: 4
      vorticity_flatness: 1
      velocity_change: 1
evaluate:
  precision: float32
  starts: 2
  discard_time: 40
  time: 100
