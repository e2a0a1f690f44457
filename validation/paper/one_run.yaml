# The shipped config for the particle spectrum, on little data and at a lower rate. Each case has other seeds
# and forcing phases, and a DNS of its own: one run to train on, and two to judge. About 5 core-minutes a task.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/one_run.yaml --out runs/paper/one_run
base: ../../configs/objectives/particle_spectrum.yaml
set:
  dns:
    runs: 3
    held_out: 2
    precision: float32
    flow_spin_up: {min_time: 50, max_time: 50}
    particle_spin_up: {min_time: 10, max_time: 10}
  train: {batch: 2, iterations: 700, learning_rate: 0.006, decay: 0.66, sampling: steps}
  evaluate: {precision: float32, starts: 2, discard_time: 20, time: 150}
cases:
  - {name: seed 31, dns.seed: 31, flow.forcing.seed: 31, train.seed: 31}
  - {name: seed 32, dns.seed: 32, flow.forcing.seed: 32, train.seed: 32}
  - {name: seed 33, dns.seed: 33, flow.forcing.seed: 33, train.seed: 33}
