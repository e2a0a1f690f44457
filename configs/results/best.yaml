# The best closure, from three seeds. Each takes about twelve minutes on one core.
#   mpirun -n 2 hpc-sgs sweep run configs/results/best.yaml --out runs/results/best
base: vortices.yaml
set:
  closure: {acceleration_scale: 20, symmetric: true}
  train.iterations: 0
repeats: 3
