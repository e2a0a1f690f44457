# Which difference between our recipe and the paper's matters? Each case takes one step towards the paper's.
# A task costs about 5 core-minutes, but 2.5 core-hours with batches of 100.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/differences.yaml --out runs/paper/differences
base: training_data.yaml
set:
  closure.symmetric: true
  train: {objective: particle_spectrum, sampling: steps, batch: 2, iterations: 700, learning_rate: 0.015, decay: 0.66}
cases:
  - {name: ours}
  - {name: not symmetric, closure.symmetric: false}
  - {name: stages, train.sampling: stages}
  - {name: no clipping, train.clip: null}
  - {name: rate 0.001, train.learning_rate: 0.001}
  - {name: batch 100, train.batch: 100}
repeats: 3
