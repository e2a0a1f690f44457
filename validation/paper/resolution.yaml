# One closure on several meshes, in chains. About 10 core-minutes in all.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/resolution.yaml --out runs/results/resolution
base: base.yaml
set:
  closure.acceleration_scale: 10
  train: {iterations: 0, chains: {iterations: 600}}
  evaluate.time: 150
cases:
  - {name: on 32, train.chains.count: 3}
  - {name: on all with FiLM, train.chains.count: 1, train.meshes: [24, 32, 48], closure.film: true}
