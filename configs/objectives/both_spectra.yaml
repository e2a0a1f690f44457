# The paper's flow and budget, trained on the flow's and the particles' energy spectra.
#   mpirun hpc-sgs run configs/objectives/both_spectra.yaml --out runs/both_spectra
base: ../paper.yaml
train: {objective: both_spectra}
