# The paper's flow and budget, with the Langevin closure, trained on both spectra and the density
# spectrum over four noise paths.
#   mpirun hpc-sgs run configs/objectives/langevin.yaml --out runs/langevin
base: ../paper.yaml
closure: {kind: langevin}
train: {objective: all_spectra, paths: 4}
