# The DNS that judges finished closures: six more runs of the training data's flow. No recipe may be
# chosen on it. It takes about 3 core-minutes and 4 GB of disk.
#   mpirun -n 2 hpc-sgs dns validation/paper/test_data.yaml --out runs/paper/test_data
base: training_data.yaml
dns: {seed: 20, held_out: 6}
