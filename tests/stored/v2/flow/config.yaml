# Written by `hpc-sgs import-flow`. The next step:
#   hpc-sgs run flow/config.yaml --out RUN
flows.folder: flow
flows.speed: 0.233
flow.dimensions: 2
flow.length: 1.0
particles.count: 0
les.n: 8
evaluate.starts: 2

# The files don't give these, and training needs them.
# flow.viscosity:  # the kinematic viscosity
# flow.forcing.band:  # [lowest, highest] forced box mode
# flow.forcing.power:  # the energy put in per unit time, above 0; or flows.forcing, a steady force
