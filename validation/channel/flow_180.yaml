# The flow alone at Re_tau = 180, on the default mesh of 128 x 96 x 128 cells.
flow.bulk_reynolds: 2793
particles.count: 0
dns: {dt: 0.003333, runs: 1, held_out: 1, record_time: 32}
dns.flow_spin_up: {min_time: 7, max_time: 7}
