# The paper's flow and budget, trained on the whole state: flow, particle velocities and
# positions, point by point.
#   mpirun hpc-sgs run configs/objectives/full_state.yaml --out runs/full_state
base: ../paper.yaml
train: {objective: full_state}
