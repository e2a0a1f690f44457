# What the sweeps on the smooth flow share: its DNS, of about 5 core-minutes and 6 GB, and a budget
# of 3 to 5 core-minutes a task.
#   mpirun -n 2 hpc-sgs dns validation/paper/smooth.yaml --out runs/results/smooth
base: ../../configs/paper_smooth.yaml
dns:
  seed: 2  # the recipe below was settled on seeds 0 and 1
  runs: 4
  held_out: 2
  precision: float32
  flow_spin_up: {min_time: 50, max_time: 50}
  particle_spin_up: {min_time: 10, max_time: 10}
  record_time: 450
  folder: runs/results/dns
closure: {symmetric: true}
train:
  precision: float32
  sampling: steps
  batch: 2
  iterations: 700
  learning_rate: 0.015
  decay: 0.66
evaluate: {precision: float32, starts: 2, discard_time: 20, time: 100}
