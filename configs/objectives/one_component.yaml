# The smooth flow, trained on the spectrum of one component of the particles'
# velocity.
#   mpirun hpc-sgs run configs/objectives/one_component.yaml --out runs/one_component
base: ../paper_smooth.yaml
train: {objective: one_component}
