# A closure for a turbulent channel at Re_tau = 180, from a published table alone, in a few minutes:
#   mpirun -n 2 hpc-sgs run configs/demo_channel.yaml --out runs/demo_channel
# The table gives the Reynolds number, and from that follow the box, the mesh and the step.
profiles.file: tables/channel_180.csv
