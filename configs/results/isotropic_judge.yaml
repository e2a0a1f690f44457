# A further run of isotropic.yaml, on which nothing is trained or chosen. About 8 core-minutes.
#   hpc-sgs dns configs/results/isotropic_judge.yaml --out runs/results/space/dns-own
base: isotropic.yaml
dns: {runs: 1, seed: 7}
les: {other_meshes: [48]}
