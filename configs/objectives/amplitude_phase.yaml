# The paper's flow and budget, trained on every Fourier mode of the flow and the particles, in
# amplitude and phase.
#   mpirun hpc-sgs run configs/objectives/amplitude_phase.yaml --out runs/amplitude_phase
base: ../paper.yaml
train: {objective: amplitude_phase}
