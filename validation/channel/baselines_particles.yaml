# The classical particle models, tuned to the profiles of a DNS. baselines.py runs this, and gives
# it profiles.file.
flow: {bulk_reynolds: 2793, density: 1}
particles:
  count: 1500
  species: [{stokes: 0}, {stokes: 1}, {stokes: 5}, {stokes: 25}]
  density: 769
  drag: schiller_naumann
closure: {kind: smagorinsky_deconvolution, once_a_step: true}
evaluate: {starts: 1, discard_time: 5, time: 39.9}
