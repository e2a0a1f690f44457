# The classical stresses, tuned to the published table at Re_tau = 180. baselines.py runs this.
profiles.file: ../../configs/tables/channel_180.csv
particles.count: 0
closure: {kind: smagorinsky, once_a_step: true}
evaluate: {starts: 1, discard_time: 10, time: 20}
