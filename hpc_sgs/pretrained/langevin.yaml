# Every setting of the run that made langevin.h5: the first repeat of validation/paper/langevin.yaml.
flow:
  length: 50.26548245743669
  viscosity: 0.0
  hyperviscosity: 0.00182
  hypofriction: 2.82e-06
  forcing:
    amplitude: 0.5
    band: [6.0, 10.0]
    seed: 0
particles:
  count: 2000
  stokes: 0.8
  tau_p: null
  mass_loading: 0.007
dns:
  n: 256
  dt: 0.00354
  precision: float32
  seed: 0
  runs: 4
  held_out: 3
  start:
    energy: 130.0
    peak: 4.0
  flow_spin_up:
    min_time: 50.0
    max_time: 50.0
    tolerance: 0.01
  particle_spin_up:
    min_time: 10.0
    max_time: 10.0
    tolerance: 0.01
  record_time: 850.0
  subgrid: false
  folder: null
  subdomains: 1
  pressure_solver: fft
les:
  n: 32
  step_ratio: 8
  other_meshes: [24, 48]
  dt: null
tracks:
  file: null
  forcing: null
  frames: 96
  vortex_radius: null
  auto_scales: true
closure:
  kind: langevin
  hidden: 20
  velocity_scale: 16.0
  stress_scale: 64.0
  acceleration_scale: 20.0
  time_scale: 0.1
  film: false
  noise: 0.0
  constant: null
train:
  objective: both_spectra
  normalize: true
  shell_weights: null
  taper: none
  sampling: steps
  steps: 40
  batch: 100
  paths: 1
  iterations: 0
  learning_rate: 0.001
  decay: 0.0
  beta1: 0.9
  beta2: 0.999
  clip: 3.0
  noise: 0.0
  subset: 1.0
  meshes: []
  stokes: []
  precision: float32
  seed: 0
  memory_mb: 240.0
  chains:
    iterations: 2000
    statistics:
      flow_spectrum: 2.0
      particle_spectrum: 0.5
      density_spectrum: 2.5
      close_pairs: 0.4
      component_energies: 1.0
      flow_energy: 2.0
      particle_energy: 4.0
    count: 2
    steps: 20
    learning_rate: 0.003
    decay: 0.95
    beta1: 0.5
    beta2: 0.99
    own_share: 0.05
    memory: 0.8
  validation:
    every: 0
    starts: 2
    discard_time: 10.0
    time: 50.0
evaluate:
  starts: 2
  discard_time: 44.0
  time: 450.0
  every: 4
  baselines: []
  rdf_bins: 50
  rdf_reach: 0.125
  precision: float32
  seed: 0
  dns: null
job:
  checkpoint_seconds: 300.0
