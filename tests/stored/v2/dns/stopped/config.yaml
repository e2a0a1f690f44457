flow:
  dimensions: 3
  length: 6.283185307179586
  viscosity: 0.08
  hyperviscosity: 0.0
  hypofriction: 0.0
  bottom_drag: 0.0
  gravity: [0.0, 0.0, -0.5]
  decaying: false
  forcing:
    amplitude: 0.0
    band: [1.0, 1.5]
    seed: 0
    power: 0.27
particles:
  count: 6
  stokes: 1.0
  tau_p: null
  mass_loading: 0.01
  tracers: false
dns:
  n: 8
  dt: 0.03
  precision: float64
  seed: 0
  runs: 2
  held_out: 1
  start:
    energy: 1.2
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
  record_time: 0.72
  fields_every: 1
  stokes: []
  subgrid: false
  folder: null
  subdomains: 1
  pressure_solver: fft
les:
  n: 4
  step_ratio: 2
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
  kind: scale_free_langevin
  hidden: 2
  velocity_scale: 16.0
  stress_scale: 0.2
  acceleration_scale: 0.2
  time_scale: 1.0
  film: false
  symmetric: true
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
  batch: 2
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
  memory_mb: 700.0
  chains:
    iterations: 3
    statistics:
      flow_spectrum: 1.0
      particle_spectrum: 0.5
      component_energies: 1.0
      flow_energy: 1.0
      particle_energy: 1.0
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
    discard_time: 5.0
    time: 20.0
evaluate:
  starts: 1
  discard_time: 0.0
  time: 0.3
  every: 1
  baselines: []
  rdf_bins: 2
  rdf_reach: 0.5
  precision: float64
  seed: 0
  dns: null
job:
  checkpoint_seconds: 300.0
