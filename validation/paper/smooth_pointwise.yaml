# The other two rows of the paper's first table, on the smooth flow.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/smooth_pointwise.yaml --out runs/results/smooth_pointwise
base: smooth.yaml
cases:
  - {name: full state, train.objective: full_state}
  - name: a priori
    train: {objective: a_priori, batch: 8}
    # The true sub-grid terms are large, so they get a short DNS of their own.
    dns: {runs: 2, held_out: 1, record_time: 20, subgrid: true}
    evaluate.dns: runs/results/smooth
