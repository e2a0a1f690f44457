# What the sweeps of the results page share: the paper's flow, with enough held-out time that its
# mean energies are known to 2%. The DNS takes about 40 core-minutes and 16 GB of disk.
#   mpirun -n 2 hpc-sgs dns validation/paper/base.yaml --out runs/results
base: ../../configs/paper.yaml
dns:
  runs: 4
  held_out: 3
  precision: float32
  flow_spin_up: {min_time: 50, max_time: 50}
  particle_spin_up: {min_time: 10, max_time: 10}
  record_time: 850
  folder: runs/results/dns
les: {other_meshes: [24, 48]}
train: {precision: float32, sampling: steps}
evaluate: {precision: float32, starts: 2, discard_time: 44, time: 300}
