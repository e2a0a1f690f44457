# The particle-only objective on flows with sharper and milder vortex cores. Each has its own DNS.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/intermittency.yaml --out runs/results/intermittency
base: smooth.yaml
set: {train.objective: particle_spectrum, dns: {runs: 2, held_out: 1}}
grid:
  flow.hyperviscosity: [0.016, 0.03, 0.1]
repeats: 3
