# The second of the three trainings behind the shipped closure `channel`: the demo's stress, settled
# with a weaker nudge and a longer mean of its weights.
profiles.file: configs/tables/channel_180.csv
train:
  start_from: runs/channel/demo/model.h5
  chains: {iterations: 1200, learning_rate: 0.003, average: 0.9, nudge: 0.1, beta2: 0.99}
