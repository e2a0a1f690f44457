# Three more runs, from other starts, on which no closure is trained.
base: particles_64.yaml
dns: {seed: 1, runs: 3, held_out: 3}
