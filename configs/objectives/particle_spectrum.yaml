# The smooth flow, trained on the particles' energy spectrum alone. No flow data is read past a window's start.
# Training takes about 3 core-minutes. Expect a k_u of about 0.92 and k_p about 1.01 times the DNS's.
#   mpirun -n 2 hpc-sgs run configs/objectives/particle_spectrum.yaml --out runs/particle_spectrum
base: ../paper_smooth.yaml
closure: {symmetric: true}
train:
  objective: particle_spectrum
  precision: float32
  sampling: steps
  steps: 30  # the paper has 40, which damps more
  batch: 2
  iterations: 700
  learning_rate: 0.015
  decay: 0.66
