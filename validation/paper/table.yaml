# The paper's objectives as printed, on windows from DNS starts. About 5 core-minutes a task.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/table.yaml --out runs/results/table
base: base.yaml
set:
  train: {batch: 2, iterations: 700, learning_rate: 0.006, decay: 0.66}
cases:
  - {name: both spectra, train.objective: both_spectra}
  - {name: particle spectrum, train.objective: particle_spectrum}
  - {name: one component, train.objective: one_component}
repeats: 3
