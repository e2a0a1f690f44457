# The paper's flow and budget, trained on the modes' phases, weighed by amplitudes frozen at the
# window's start (a diagnostic).
#   mpirun hpc-sgs run configs/objectives/phase_only.yaml --out runs/phase_only
base: ../paper.yaml
train: {objective: phase_only}
