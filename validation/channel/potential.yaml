# The last of the three trainings behind the shipped closure `channel`: what the particles see, with
# the stress held fixed. pool_particles.py makes the profiles.
profiles.file: validation/channel/particles_64.h5
flow.density: 1
particles: {count: 2000, density: 769, drag: schiller_naumann}
train:
  start_from: runs/channel/stress/model.h5
  frozen: stress
  chains: {iterations: 500, life: 12}
