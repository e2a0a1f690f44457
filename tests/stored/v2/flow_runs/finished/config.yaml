flow:
  dimensions: 2
  length: 1.0
  viscosity: 0.002
  hyperviscosity: 0.0
  hypofriction: 0.0
  bottom_drag: 0.0
  gravity: []
  decaying: false
  forcing:
    amplitude: 0.0
    band: [1.0, 2.5]
    seed: 0
    power: 0.05
particles:
  count: 0
  stokes: 0.8
  tau_p: null
  mass_loading: 0.007
  tracers: false
dns:
  n: 256
  dt: 0.00354
  precision: float64
  seed: 0
  runs: 5
  held_out: 1
  start:
    energy: 130.0
    peak: 4.0
    kind: random
    spectrum: []
  flow_spin_up:
    min_time: 50.0
    max_time: 350.0
    tolerance: 0.01
  particle_spin_up:
    min_time: 50.0
    max_time: 350.0
    tolerance: 0.01
  record_time: 175.0
  fields_every: 0
  stokes: []
  subgrid: false
  folder: null
  subdomains: 1
  pressure_solver: fft
les:
  n: 8
  step_ratio: 8
  other_meshes: []
  dt: 0.11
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
  folder: flow
  held_out: 0.4
  from_time: null
  forcing: null
  speed: 0.233
closure:
  kind: scale_free
  hidden: 2
  velocity_scale: 0.35
  stress_scale: 0.2
  acceleration_scale: 0.2
  time_scale: 1.0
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
  cases: []
  precision: float64
  seed: 0
  memory_mb: 240.0
  chains:
    iterations: 3
    statistics:
      flow_spectrum: 2.0
      flow_energy: 2.0
    count: 2
    steps: 2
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
    discard_time: 17.0
    time: 52.0
evaluate:
  starts: 2
  discard_time: 17.0
  time: 170.0
  every: 4
  baselines: []
  rdf_bins: 50
  rdf_reach: 0.125
  precision: float64
  seed: 0
  dns: null
job:
  checkpoint_seconds: 300.0
