# The smooth flow, trained on the spectrum of one component of the particles' velocity.
# Training takes about 3 core-minutes. Expect a k_u of about 0.86 and k_p about 0.97 times the DNS's.
#   mpirun -n 2 hpc-sgs run configs/objectives/one_component.yaml --out runs/one_component
base: ../paper_smooth.yaml
closure: {symmetric: true}
train:
  objective: one_component
  precision: float32
  sampling: steps
  steps: 30  # the paper has 40, which damps more
  batch: 2
  iterations: 700
  learning_rate: 0.015
  decay: 0.66
