# The smooth flow that this study trains on: the paper's five runs of 175 time units, and two more on
# which recipes are chosen. The DNS takes about 3 core-minutes and 4 GB of disk.
#   mpirun -n 2 hpc-sgs dns validation/paper/training_data.yaml --out runs/paper/training_data
base: ../../configs/paper_smooth.yaml
particles: {tau_p: 0.108}  # St = 0.8. It is fixed, so that every DNS of the study has the same particles
dns:
  seed: 10
  runs: 7
  held_out: 2
  precision: float32
  flow_spin_up: {min_time: 50, max_time: 50}
  particle_spin_up: {min_time: 10, max_time: 10}
  folder: runs/paper/dns
train: {precision: float32}
evaluate: {precision: float32, starts: 2, discard_time: 20, time: 100}
