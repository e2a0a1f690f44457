# How much noise can the particle data carry? It is given as a share of V_rms.
# Costs about 38 core-hours (an estimate).
#   jobs/studies/noise.sh
base: ../paper.yaml
set:
  train.objective: both_spectra
grid:
  train.noise: [0.1, 0.2, 0.5]
