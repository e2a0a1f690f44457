# The spectral rows of the paper's first table on the smooth flow, and one of them without symmetry.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/smooth_table.yaml --out runs/results/smooth_table
base: smooth.yaml
cases:
  - {name: particle spectrum, train.objective: particle_spectrum}
  - {name: one component, train.objective: one_component}
  - {name: both spectra, train.objective: both_spectra}
  - {name: not symmetric, train.objective: particle_spectrum, closure.symmetric: false}
repeats: 3
