# Every setting of the last run that made channel.h5: validation/channel/potential.yaml.
flow:
  dimensions: 3
  length: [6.283185307179586, 2.0, 3.141592653589793]
  walls: true
  bulk_reynolds: 2793.0
  bulk_velocity: null
  pressure_gradient: null
  viscosity: 0.00561409973972
  hyperviscosity: 0.0
  hypofriction: 0.0
  bottom_drag: 0.0
  gravity: []
  density: 1.0
  decaying: false
  forcing:
    amplitude: 0.0
    band: [1.0, 1.5]
    seed: 0
    power: 0.0
  drivings: {}
particles:
  count: 2000
  stokes: 5.0
  tau_p: null
  diameter: null
  density: 769.0
  drag: schiller_naumann
  mass_loading: 0.0
  tracers: false
  species: [{stokes: 1.0}, {stokes: 5.0}, {stokes: 25.0}]
  distribution:
    kind: null
    spread: null
    classes: 5
    by: mass
  at_wall: rebound
  interpolation: solenoidal
  integrator: null
dns:
  n: [128, 96, 128]
  stretch: 1.61
  dt: 0.0125
  precision: float32
  seed: 0
  runs: 2
  held_out: 1
  start:
    energy: 1.2
    peak: 2.0
    kind: random
    spectrum: []
  flow_spin_up:
    min_time: 10.0
    max_time: 10.0
    tolerance: 0.01
  particle_spin_up:
    min_time: 0.0
    max_time: 0.0
    tolerance: 0.01
  record_time: 40.0
  fields_every: 8
  stokes: []
  subgrid: false
  folder: null
  subdomains: 1
  pressure_solver: fft
les:
  n: [16, 24, 16]
  stretch: 1.7
  step_ratio: 4
  other_meshes: []
  dt: 0.015
  subdomains: 1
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
  slow_noise: true
  fit_view: true
flows:
  folder: null
  held_out: 0.25
  from_time: null
  forcing: null
  speed: null
profiles:
  file: validation/channel/particles_64.h5
closure:
  kind: seen_flow
  hidden: 16
  velocity_scale: 16.0
  stress_scale: 0.1
  acceleration_scale: 50.0
  potential_scale: 0.1
  time_scale: 0.1
  film: false
  symmetric: true
  once_a_step: true
  noise: 0.0
  courant_limit: 1.5
  constant: null
  backscatter: null
  deconvolution: null
  subgrid_energy: null
  subgrid_time: null
train:
  objective: both_spectra
  term_file: null
  start_from: null
  frozen: stress
  normalize: true
  shell_weights: null
  taper: none
  sampling: steps
  steps: 8
  batch: 4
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
  precision: float32
  seed: 0
  memory_mb: 700.0
  chains:
    iterations: 500
    statistics:
      concentration: 1.0
      particle_moments: 1.0
    count: 2
    steps: 32
    every: 8
    lag: 1
    learning_rate: 0.005
    decay: 1.0
    beta1: 0.7
    beta2: 0.95
    own_share: 0.2
    memory: 0.8
    asymmetry: 0.0
    average: 0.5
    look_ahead: 8.0
    nudge: 0.0
    feeding: 0.0
    particles: null
    life: 12.0
  validation:
    every: 0
    starts: 2
    discard_time: 10.0
    time: 20.0
evaluate:
  starts: 2
  discard_time: 10.0
  time: 40.0
  every: 7
  baselines: []
  rdf_bins: 16
  rdf_reach: 0.0625
  precision: float32
  seed: 0
  dns: null
predict:
  start: null
  snapshot_interval: null
units:
  length: ''
  time: ''
job:
  checkpoint_seconds: 300.0
