# How long must a training window be?
# Costs about 98 core-hours (an estimate).
#   jobs/studies/window_length.sh
base: ../paper.yaml
grid:
  train.steps: [10, 20, 40, 80, 160]
