# How few of the particles need to be tracked? Each repeat draws new weights and a new subset.
# Costs about 1,500 core-hours (an estimate).
#   jobs/studies/subsampling.sh
base: ../paper_smooth.yaml
set:
  train.objective: particle_spectrum
grid:
  train.subset: [1, 0.5, 0.25, 0.1]
repeats: 30
