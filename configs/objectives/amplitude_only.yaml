# The paper's flow and budget, trained on the amplitudes of those modes, without their phases.
#   mpirun hpc-sgs run configs/objectives/amplitude_only.yaml --out runs/amplitude_only
base: ../paper.yaml
train: {objective: amplitude_only}
