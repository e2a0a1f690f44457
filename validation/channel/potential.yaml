# The last of the three trainings behind the shipped closure `channel`: what the particles see, from
# one run of the DNS, with the stress held fixed.
base: particles_64.yaml
les.dt: 0.015
train:
  start_from: runs/channel/stress/model.h5
  frozen: stress
  chains: {iterations: 500, particles: 1500, life: 12}
