# The recipe of configs/objectives for particle data alone, judged on test_data.yaml. About 3 core-minutes a task.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/particles_alone.yaml --out runs/paper/particles_alone
base: training_data.yaml
set:
  closure.symmetric: true
  train: {sampling: steps, steps: 30, batch: 2, iterations: 700, learning_rate: 0.015, decay: 0.66, seed: 1}
  evaluate: {dns: runs/paper/test_data, starts: 3}
cases:
  - {name: particle spectrum, train.objective: particle_spectrum}
  - {name: one component, train.objective: one_component}
repeats: 3
