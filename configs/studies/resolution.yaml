# Does a closure carry over between meshes? Each case is evaluated on all three.
# Costs about 210 core-hours (an estimate).
#   jobs/studies/resolution.sh
base: ../paper.yaml
set:
  les.other_meshes: [24, 32, 48]
cases:
  - {name: trained on 24, train.meshes: [24]}
  - {name: trained on 32, train.meshes: [32]}
  - {name: trained on 48, train.meshes: [48]}
  - {name: trained on all, train.meshes: [24, 32, 48]}
  - {name: trained on all with FiLM, train.meshes: [24, 32, 48], closure.film: true}
grid:
  les.n: [24, 32, 48]
