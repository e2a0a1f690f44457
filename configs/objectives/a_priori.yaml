# The paper's flow and budget, trained on the DNS's true sub-grid stress and velocity, with no
# simulation in the loop.
#   mpirun hpc-sgs run configs/objectives/a_priori.yaml --out runs/a_priori
base: ../paper.yaml
dns: {subgrid: true}
train: {objective: a_priori, sampling: steps}
