# What the sweeps of the results page share: the paper's flow, recorded for long enough that its
# mean energies are known to about 1%. The DNS takes about half a core-hour and 12 GB of disk.
#   mpirun -n 2 hpc-sgs dns configs/results/base.yaml --out runs/results
base: ../paper.yaml
dns:
  runs: 2
  precision: float32
  flow_spin_up: {min_time: 60, max_time: 100}
  particle_spin_up: {min_time: 20, max_time: 30}
  record_time: 1200
  subgrid: true
  folder: runs/results/dns
train: {precision: float32, sampling: steps}
evaluate: {precision: float32, starts: 2, discard_time: 44, time: 300}
