# The paper's flow and budget, trained on the particles' energy spectrum alone. No flow data is
# read past a window's start.
#   mpirun hpc-sgs run configs/objectives/particle_spectrum.yaml --out runs/particle_spectrum
base: ../paper.yaml
train: {objective: particle_spectrum}
