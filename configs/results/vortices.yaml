# What the sweeps of the best closure share: the paper's flow, with two runs to train and tune on
# and two held out. The DNS takes about 35 core-minutes and 10 GB of disk.
#   mpirun -n 2 hpc-sgs dns configs/results/vortices.yaml --out runs/results/vortices
base: base.yaml
dns: {seed: 1, runs: 4, held_out: 2, record_time: 900}
les: {other_meshes: []}
