flow:
  dimensions: 2
  length: 50.26548245743669
  viscosity: 0.0
  hyperviscosity: 0.5
  hypofriction: 1.0e-07
  bottom_drag: 0.0
  gravity: []
  decaying: false
  forcing:
    amplitude: 0.5
    band: [1.0, 2.0]
    seed: 0
    power: 0.0
particles:
  count: 5
  stokes: 0.8
  tau_p: null
  mass_loading: 0.007
  tracers: false
dns:
  n: 16
  dt: 0.01
  precision: float64
  seed: 0
  runs: 2
  held_out: 1
  start:
    energy: 50.0
    peak: 2.0
    kind: random
    spectrum: []
  flow_spin_up:
    min_time: 0.0
    max_time: 0.0
    tolerance: 0.01
  particle_spin_up:
    min_time: 0.0
    max_time: 0.0
    tolerance: 0.01
  record_time: 0.4
  fields_every: 0
  stokes: []
  subgrid: false
  folder: null
  subdomains: 1
  pressure_solver: multigrid
les:
  n: 4
  step_ratio: 4
  other_meshes: []
  dt: null
tracks:
  file: null
  forcing: null
  frames: 96
  vortex_radius: null
  vortex_shield: 0.0
  auto_scales: true
  held_out: 0.25
  mean_flow: keep
  denoise: true
flows:
  folder: null
  held_out: 0.25
  from_time: null
  forcing: null
  speed: null
closure:
  kind: neural
  hidden: 20
  velocity_scale: 16.0
  stress_scale: 64.0
  acceleration_scale: 50.0
  time_scale: 0.1
  film: false
  symmetric: false
  noise: 0.0
  courant_limit: 0.0
  constant: null
  backscatter: null
  deconvolution: null
  subgrid_energy: null
train:
  objective: both_spectra
  term_file: null
  normalize: true
  shell_weights: null
  taper: none
  sampling: steps
  steps: 2
  batch: 100
  paths: 1
  iterations: 1000
  learning_rate: 0.001
  decay: 0.0
  beta1: 0.9
  beta2: 0.999
  clip: 3.0
  noise: 0.0
  subset: 1.0
  meshes: []
  stokes: []
  cases: []
  precision: float64
  seed: 0
  memory_mb: 240.0
  chains:
    iterations: 0
    statistics:
      flow_spectrum: 1.0
      particle_spectrum: 0.5
      component_energies: 1.0
      flow_energy: 1.0
      particle_energy: 1.0
    count: 4
    steps: 20
    every: 1
    lag: 1
    learning_rate: 0.003
    decay: 0.8
    beta1: 0.5
    beta2: 0.99
    own_share: 0.05
    memory: 0.8
    asymmetry: 0.0
  validation:
    every: 0
    starts: 2
    discard_time: 10.0
    time: 50.0
evaluate:
  starts: 4
  discard_time: 44.0
  time: 131.0
  every: 4
  baselines: []
  rdf_bins: 50
  rdf_reach: 0.125
  precision: float64
  seed: 0
  dns: null
job:
  checkpoint_seconds: 300.0
