# What the sweeps of the paper's other claims share: its own windows and objectives, on the budget of
# differences.yaml. The DNS is that of training_data.yaml.
#   mpirun -n 2 hpc-sgs dns validation/paper/claims.yaml --out runs/paper/training_data
base: training_data.yaml
closure: {symmetric: true}
train: {objective: both_spectra, sampling: steps, batch: 2, iterations: 700, learning_rate: 0.015, decay: 0.66}
evaluate: {starts: 3}
