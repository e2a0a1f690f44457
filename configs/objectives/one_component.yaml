# The paper's flow and budget, trained on the spectrum of one component of the particles'
# velocity.
#   mpirun hpc-sgs run configs/objectives/one_component.yaml --out runs/one_component
base: ../paper.yaml
train: {objective: one_component}
