# The paper's flow, trained from particle tracks alone. Make tracks.h5 from a DNS of that flow, with
# `hpc-sgs export-tracks` and `hpc-sgs import-tracks`. For an experiment, start from `hpc-sgs propose-config`.
# Every number is in the units of the tracks. About 3 minutes on 2 cores.
#   mpirun -n 2 hpc-sgs run configs/tracks.yaml --out runs/tracks
tracks: {file: tracks.h5}
flow:
  length: 50.26548245743669
  viscosity: 0
  hyperviscosity: 1.82e-3
  hypofriction: 2.82e-6
  forcing: {amplitude: 0.5, band: [6, 10], seed: 1}  # the band and the strength; the phases are a guess
particles: {count: 2000, tau_p: 0.07, mass_loading: 0.007}
les: {n: 32, dt: 0.02832}
train:
  precision: float32
  iterations: 0
  chains:
    iterations: 800
    count: 2
    decay: 0.9
    statistics:
      {flow_spectrum: 1, particle_spectrum: 0.5, component_energies: 1, flow_energy: 2, particle_energy: 3}
evaluate: {precision: float32, starts: 2, discard_time: 44, time: 200}
