# The smooth flow, trained on the particles' energy spectrum alone. No flow data is
# read past a window's start.
#   mpirun hpc-sgs run configs/objectives/particle_spectrum.yaml --out runs/particle_spectrum
base: ../paper_smooth.yaml
train: {objective: particle_spectrum}
