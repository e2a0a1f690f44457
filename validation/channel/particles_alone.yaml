# The paper's question at a wall: both networks learn from the particles' profiles, and training
# sees nothing of the flow but its flow rate.
profiles.file: validation/channel/particles_64.h5
flow.density: 1
particles: {count: 1000, density: 769, drag: schiller_naumann}
train.chains:
  statistics: {concentration: 0.3, particle_moments: 4}
  count: 1
  iterations: 1200
  learning_rate: 0.003
