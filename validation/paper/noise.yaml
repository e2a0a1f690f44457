# The paper's noise study on the smooth flow.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/noise.yaml --out runs/results/noise
base: smooth.yaml
set: {train.objective: both_spectra}
grid:
  train.noise: [0.1, 0.2, 0.5]
repeats: 3
