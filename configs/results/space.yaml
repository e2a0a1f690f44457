# The shipped closure `space`: one training on four DNS.
# space.sh trains and judges it.
base: isotropic.yaml
closure: {kind: scale_free_langevin, symmetric: true, stress_scale: 0.4, acceleration_scale: 0.15}
train:
  iterations: 0
  memory_mb: 3000
  cases:
    - {}
    - particles: {count: 8192, mass_loading: 0}
      dns: {stokes: [0.4, 3], runs: 1, held_out: 0, record_time: 24, seed: 1}
      particles.stokes: 3
      train.stokes: [0.4, 3]
      les.other_meshes: []
    # Hyperviscosity stands in for the scales that a DNS at this Reynolds number would need.
    - flow: {viscosity: 0.0005, hyperviscosity: 1.5e-6}
      particles: {count: 4096, mass_loading: 0, tau_p: 0.15}
      dns: {runs: 1, held_out: 0, record_time: 24, seed: 2}
      train.meshes: [20]
      les.other_meshes: [16, 20]
    - flow.viscosity: 0.02
      particles: {count: 4096, mass_loading: 0}
      dns: {runs: 1, held_out: 0, record_time: 24, seed: 3}
      les.other_meshes: []
  chains:
    iterations: 600
    count: 1
    steps: 4
    every: 4
    learning_rate: 0.008
    decay: 0.5
    beta2: 0.9
    own_share: 0
    statistics:
      flow_spectrum: 4
      particle_spectrum: 0.5
      flow_energy: 4
      particle_energy: 8
      vorticity_flatness: 0.5
      velocity_change: 1
      close_pairs: 0.5
