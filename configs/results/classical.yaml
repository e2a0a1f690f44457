# The classical closures, each tuned on the training run.
#   mpirun -n 2 hpc-sgs sweep run configs/results/classical.yaml --out runs/results/classical
base: base.yaml
set: {evaluate.time: 100, evaluate.discard_time: 25}
grid:
  closure.kind: [smagorinsky, dynamic_smagorinsky, leith, gradient]
