# The best closure, from three seeds. Each takes 7 to 11 minutes on one core.
#   mpirun -n 2 hpc-sgs sweep run validation/best/best.yaml --out runs/results/best
base: vortices.yaml
set: {closure.symmetric: true, evaluate.time: 400}
repeats: 3
