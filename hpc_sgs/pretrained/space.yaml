# Every setting of the run that made space.h5: the first seed of validation/isotropic/space.yaml.
flow:
  dimensions: 3
  length: 6.283185307179586
  viscosity: 0.005
  hyperviscosity: 0.0
  hypofriction: 0.0
  bottom_drag: 0.0
  gravity: []
  decaying: false
  forcing:
    amplitude: 0.0
    band: [1.4, 2.5]
    seed: 0
    power: 0.27
particles:
  count: 32768
  stokes: 1.0
  tau_p: null
  mass_loading: 0.02
  tracers: false
dns:
  n: 128
  dt: 0.015
  precision: float32
  seed: 8
  runs: 2
  held_out: 1
  start:
    energy: 1.0
    peak: 2.5
    kind: random
    spectrum: []
  flow_spin_up:
    min_time: 8.0
    max_time: 8.0
    tolerance: 0.01
  particle_spin_up:
    min_time: 2.5
    max_time: 2.5
    tolerance: 0.01
  record_time: 48.0
  fields_every: 8
  stokes: []
  subgrid: false
  folder: null
  subdomains: 1
  pressure_solver: fft
les:
  n: 32
  step_ratio: 4
  other_meshes: [48]
  dt: null
tracks:
  file: null
  forcing: null
  frames: 96
  vortex_radius: null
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
  hidden: 20
  velocity_scale: 16.0
  stress_scale: 0.35
  acceleration_scale: 0.3
  time_scale: 1.0
  film: false
  symmetric: true
  noise: 0.0
  courant_limit: 0.3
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
  steps: 8
  batch: 4
  paths: 1
  iterations: 0
  learning_rate: 0.001
  decay: 0.0
  beta1: 0.9
  beta2: 0.999
  clip: 6.0
  noise: 0.0
  subset: 1.0
  meshes: []
  stokes: []
  cases: [{}, {particles.count: 8192, particles.mass_loading: 0.0, particles.stokes: 3.0, dns.dt: 0.0125, dns.stokes: [0.4, 3.0], dns.runs: 1, dns.held_out: 0, dns.record_time: 24.0, dns.seed: 1, les.step_ratio: 6, les.other_meshes: [20], train.chains.statistics: {flow_spectrum: 2.0, flow_energy: 2.0, particle_energy: 4.0, vorticity_flatness: 0.25, velocity_change: 0.25}}, {particles.count: 8192, particles.mass_loading: 0.0, particles.stokes: 3.0, dns.dt: 0.0125, dns.stokes: [0.4, 3.0], dns.runs: 1, dns.held_out: 0, dns.record_time: 24.0, dns.seed: 1, les.step_ratio: 6, les.other_meshes: [20], train.chains.statistics: {flow_spectrum: 2.0, flow_energy: 2.0, particle_energy: 4.0, vorticity_flatness: 0.25, velocity_change: 0.25, close_pairs: 0.3}, train.stokes: [0.4], train.meshes: [20]}, {flow.viscosity: 0.0005, flow.hyperviscosity: 1.5e-06, particles.count: 4096, particles.mass_loading: 0.0, particles.tau_p: 0.15, dns.runs: 1, dns.held_out: 0, dns.record_time: 24.0, dns.seed: 2, train.meshes: [20], les.other_meshes: [16, 20], train.chains.statistics: {flow_spectrum: 2.0, flow_energy: 2.0, particle_energy: 4.0, vorticity_flatness: 0.25, velocity_change: 0.25}}, {flow.viscosity: 0.02, particles.count: 4096, particles.mass_loading: 0.0, dns.runs: 1, dns.held_out: 0, dns.record_time: 24.0, dns.seed: 3, les.other_meshes: [], train.chains.statistics: {flow_spectrum: 2.0, flow_energy: 2.0, particle_energy: 4.0, vorticity_flatness: 0.25, velocity_change: 0.25}}]
  precision: float32
  seed: 0
  memory_mb: 3000.0
  chains:
    iterations: 800
    statistics:
      flow_spectrum: 4.0
      particle_spectrum: 0.5
      flow_energy: 4.0
      particle_energy: 8.0
      vorticity_flatness: 0.5
      velocity_change: 1.0
      close_pairs: 2.5
    count: 1
    steps: 4
    every: 4
    lag: 1
    learning_rate: 0.008
    decay: 0.75
    beta1: 0.5
    beta2: 0.9
    own_share: 0.2
    memory: 0.8
    asymmetry: 0.04
  validation:
    every: 0
    starts: 2
    discard_time: 5.0
    time: 20.0
evaluate:
  starts: 2
  discard_time: 6.0
  time: 48.0
  every: 8
  baselines: []
  rdf_bins: 16
  rdf_reach: 0.0625
  precision: float32
  seed: 0
  dns: null
job:
  checkpoint_seconds: 300.0
