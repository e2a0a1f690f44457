# Does one closure serve three meshes without FiLM? About 4 core-minutes a task, after a DNS of 4.
# The last case is judged on all three meshes, in its metrics.json.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/claim_meshes.yaml --out runs/paper/claim_meshes
base: claims.yaml
set:
  dns: {seed: 21, runs: 9, held_out: 4}
  les.other_meshes: [24, 32, 48]
cases:
  - {name: on 24, les.n: 24}
  - {name: on 32}
  - {name: on 48, les.n: 48}
  - {name: on all, train.meshes: [24, 32, 48]}
repeats: 3
