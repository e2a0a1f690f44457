# The classical closures, each tuned on the training runs to the best closure's score.
#   mpirun -n 2 hpc-sgs sweep run validation/best/classical.yaml --out runs/results/classical
base: vortices.yaml
set: {evaluate: {starts: 1, discard_time: 20, time: 80}}
grid:
  closure.kind: [deconvolution, jansen_held, smagorinsky, dynamic_smagorinsky, leith, gradient]
