# The paper's set-up and budget on a flow with milder vortex cores, whose k_p / k_u is the 0.67 that
# the paper's table implies. Objectives on the particles alone need such a flow.
#   mpirun -n 100 hpc-sgs run configs/paper_smooth.yaml --out runs/paper_smooth
base: paper.yaml
flow: {hyperviscosity: 0.05}
particles: {mass_loading: 0.001}
dns: {n: 128, dt: 7.08e-3}  # at this hyperviscosity, 256x256 needs a step 10 times as short
les: {step_ratio: 4}
