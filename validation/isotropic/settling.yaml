# A judge that no closure is trained on: particles that settle, at two other Stokes numbers.
#   hpc-sgs dns validation/isotropic/settling.yaml --out runs/results/settling
base: isotropic.yaml
flow: {gravity: [0, 0, -2]}
particles: {count: 16384, mass_loading: 0, stokes: 2}
dns: {stokes: [0.6, 2], runs: 1, record_time: 32, seed: 11}
les: {other_meshes: [24]}
