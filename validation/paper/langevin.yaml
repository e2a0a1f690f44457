# The Langevin closure, trained in chains with the statistics of clustering. About 11 core-minutes.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/langevin.yaml --out runs/results/langevin
base: base.yaml
set:
  closure: {kind: langevin, acceleration_scale: 20}
  train.iterations: 0
  train.chains:
    iterations: 2000
    count: 2
    decay: 0.95
    statistics:
      flow_spectrum: 2
      particle_spectrum: 0.5
      density_spectrum: 2.5
      close_pairs: 0.4
      component_energies: 1
      flow_energy: 2
      particle_energy: 4
  evaluate.time: 450
repeats: 1
