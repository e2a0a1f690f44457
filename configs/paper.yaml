# The paper's set-up and budget: forced turbulence on 256x256, an LES on 32x32, 2000 two-way
# coupled particles at St = 0.8, trained on both spectra. `hpc-sgs check` estimates the cost.
#   mpirun -n 100 hpc-sgs run configs/paper.yaml --out runs/paper
flow:
  length: 50.26548245743669  # 16 pi
  hyperviscosity: 1.82e-3
  hypofriction: 2.82e-6
  forcing: {band: [6, 10]}
particles: {count: 2000, stokes: 0.8, mass_loading: 0.007}
dns:
  n: 256
  dt: 3.54e-3
  runs: 6  # the paper's five seeds, and one held out
  held_out: 1
  record_time: 175  # 1000 turnover times
les: {n: 32, step_ratio: 8}
train:
  objective: both_spectra
  sampling: stages
  steps: 40
  batch: 100
  iterations: 1000
  learning_rate: 1e-3
