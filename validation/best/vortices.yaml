# The best closure's recipe, to whose score the classical ones are tuned. Two runs are to train on
# and two are held out. The DNS takes about 30 core-minutes and 10 GB of disk.
#   mpirun -n 2 hpc-sgs dns validation/best/vortices.yaml --out runs/results/vortices
base: ../paper/base.yaml
dns: {seed: 2, runs: 4, held_out: 2, record_time: 900}
les: {other_meshes: []}
closure: {acceleration_scale: 6}
train:
  iterations: 0
  shell_weights: [1, 1, 2, 1.5, 1, 1.5, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 6]
  chains:
    iterations: 3000
    count: 2
    learning_rate: 0.0035
    decay: 0.9
    own_share: 0
    statistics:
      flow_spectrum: 2.5
      particle_spectrum: 0.5
      density_spectrum: 1
      flow_energy: 2
      particle_energy: 6
      vorticity_flatness: 1.5
      mesh_imprint: 10
      velocity_change: 1
