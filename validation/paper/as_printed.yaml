# The particle spectrum with the paper's own recipe.
#   jobs/submit.sh validation/paper/as_printed.yaml --out runs/paper/as_printed
base: training_data.yaml
closure: {symmetric: false}
train:
  objective: particle_spectrum
  sampling: stages
  batch: 100
  iterations: 1000
  learning_rate: 0.001
  decay: 0
  clip: null
