# What particles alone teach a closure in three dimensions. A task takes about 2 core-minutes.
#   mpirun -n 2 hpc-sgs sweep run validation/isotropic/particles_3d.yaml --out runs/results/particles_3d
base: ../../configs/demo_3d.yaml
set: {dns.folder: runs/results/dns}
repeats: 3
cases:
  - name: flow and particles
  - name: particle means
    train.chains.statistics: {particle_spectrum: 2, particle_energy: 4, velocity_change: 1, close_pairs: 0.5}
  - name: particle spectrum
    train: {objective: particle_spectrum, iterations: 300, batch: 2, learning_rate: 0.005, decay: 0.5}
    train.chains.iterations: 0
