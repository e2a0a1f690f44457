# The paper's flow and budget, trained on both spectra through a Parzen window, as for data that
# aren't periodic.
#   mpirun hpc-sgs run configs/objectives/parzen.yaml --out runs/parzen
base: ../paper.yaml
train: {objective: both_spectra, taper: parzen}
