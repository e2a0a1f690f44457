# A DNS under other forcing phases, to judge a closure on. About 8 core-minutes.
#   mpirun -n 2 hpc-sgs dns validation/paper/phases.yaml --out runs/results/phases-dns
base: base.yaml
flow.forcing.seed: 2
particles.tau_p: 0.07581
dns: {runs: 3, held_out: 2, record_time: 200, flow_spin_up: {min_time: 40, max_time: 40}}
les.other_meshes: []
