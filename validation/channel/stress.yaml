# The second of the three trainings behind the shipped closure `channel`: the demo's stress, trained
# further on two published tables at once.
profiles.file: configs/tables/channel_180.csv
train:
  start_from: runs/channel/demo/model.h5
  clip: 20  # one case has the larger gradients, and clipping would hold back only that one
  cases:
    - {}
    - profiles.file: configs/tables/channel_590.csv
      train.chains.statistics: {mean_profile: 30, stress_profiles: 0.2}
  chains: {iterations: 1000, count: 1, learning_rate: 0.002, average: 0.75, beta2: 0.99}
