# Particles in a channel at Re_tau = 180, on the mesh of a second implementation of the method.
flow: {bulk_reynolds: 2793, density: 1}
particles:
  count: 6000
  species: [{stokes: 0}, {stokes: 1}, {stokes: 5}, {stokes: 25}]
  density: 769
  drag: schiller_naumann
dns: {n: 64, stretch: 1.7, dt: 0.005, runs: 2, held_out: 1}
