# The paper's question at a wall: both networks learn from the particles' profiles, and training
# sees nothing of the flow but its flow rate.
base: particles_64.yaml
les.dt: 0.015
train.chains:
  statistics: {concentration: 0.3, particle_moments: 4}
  particles: 1000
  count: 1
  iterations: 1200
  learning_rate: 0.003
