# The flow of fluidsim_dns.py by our own solver, on the same mesh.
# `validation/fluidsim/other_solver.py` compares the two.
#   hpc-sgs dns validation/fluidsim/fluidsim_ours.yaml --out runs/fluidsim_ours
base: ../../configs/demo_3d.yaml
particles: {count: 0}
dns: {runs: 1, record_time: 160, fields_every: 16}
les: {n: 32}
train.chains.statistics: {flow_spectrum: 1}
evaluate: {every: 16}
