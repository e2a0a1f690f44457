# The paper's subsampling study on the smooth flow. Each repeat draws new weights and a new subset.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/subsampling.yaml --out runs/results/subsampling
base: smooth.yaml
set: {train.objective: particle_spectrum}
grid:
  train.subset: [1, 0.5, 0.25, 0.1]
repeats: 30
