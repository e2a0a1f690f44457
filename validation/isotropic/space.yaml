# One closure for three dimensions, trained on four DNS. space.sh trains and judges it.
base: isotropic.yaml
closure:
  kind: scale_free_langevin
  symmetric: true
  stress_scale: 0.35
  acceleration_scale: 0.3
  courant_limit: 0.3
train:
  iterations: 0
  memory_mb: 3000
  clip: 6
  cases:
    - {}
    # The others weigh less. Only meshes with a particle to a cell have enough close pairs.
    # Training stiffens the stress as far as the step allows, so a longer step here leaves a margin.
    - &stokes
      particles: {count: 8192, mass_loading: 0, stokes: 3}
      dns: {dt: 0.0125, stokes: [0.4, 3], runs: 1, held_out: 0, record_time: 24, seed: 1}
      les: {step_ratio: 6, other_meshes: [20]}
      train.chains.statistics: &lighter
        {flow_spectrum: 2, flow_energy: 2, particle_energy: 4, vorticity_flatness: 0.25, velocity_change: 0.25}
    - <<: *stokes
      train: {stokes: [0.4], meshes: [20]}
      train.chains.statistics: {<<: *lighter, close_pairs: 0.3}
    # Hyperviscosity stands in for the scales that a DNS at this Reynolds number would need.
    - flow: {viscosity: 0.0005, hyperviscosity: 1.5e-6}
      particles: {count: 4096, mass_loading: 0, tau_p: 0.15}
      dns: {runs: 1, held_out: 0, record_time: 24, seed: 2}
      train.meshes: [20]
      les.other_meshes: [16, 20]
      train.chains.statistics: *lighter
    - flow.viscosity: 0.02
      particles: {count: 4096, mass_loading: 0}
      dns: {runs: 1, held_out: 0, record_time: 24, seed: 3}
      les.other_meshes: []
      train.chains.statistics: *lighter
  chains:
    iterations: 800
    count: 1
    steps: 4
    every: 4
    learning_rate: 0.008
    decay: 0.75
    beta2: 0.9
    own_share: 0.2
    asymmetry: 0.04
    statistics:
      flow_spectrum: 4
      particle_spectrum: 0.5
      flow_energy: 4
      particle_energy: 8
      vorticity_flatness: 0.5
      velocity_change: 1
      close_pairs: 2.5
