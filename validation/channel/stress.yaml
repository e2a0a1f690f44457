# The second of the three trainings behind the shipped closure `channel`: the demo's stress, trained
# further on two published tables at once.
profiles.file: configs/tables/channel_180.csv
train:
  start_from: runs/channel/demo/model.h5
  cases: [{}, {profiles.file: configs/tables/channel_590.csv}]
  chains: {iterations: 1000, count: 1, learning_rate: 0.004, average: 0.75, nudge: 0.12}
