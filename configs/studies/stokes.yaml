# Does a closure carry over between Stokes numbers? Each case is evaluated at both.
# Costs about 100 core-hours (an estimate).
#   jobs/studies/stokes.sh
base: ../paper.yaml
cases:
  - {name: trained at 0.8, train.stokes: [0.8]}
  - {name: trained at 8, train.stokes: [8]}
  - {name: trained at both, train.stokes: [0.8, 8]}
  - {name: trained at both with FiLM, train.stokes: [0.8, 8], closure.film: true}
grid:
  particles.stokes: [0.8, 8]
