# One closure at two Stokes numbers, in chains, on short DNS of its own. About 12 core-minutes in all.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/stokes.yaml --out runs/results/stokes
base: base.yaml
set:
  particles.stokes: 8
  dns: {runs: 2, held_out: 1, record_time: 120, flow_spin_up: {min_time: 40, max_time: 40}}
  les.other_meshes: []
  closure.acceleration_scale: 10
  train: {iterations: 0, chains: {iterations: 600}}
  evaluate.time: 150
cases:
  - {name: at 8, train.chains.count: 2}
  - {name: at both with FiLM, train.chains.count: 1, train.stokes: [0.8, 8], closure.film: true}
