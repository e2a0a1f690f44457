# The closure that matches the spectra and energies alone, from three seeds.
# Each takes about ten minutes on one core.
#   mpirun -n 2 hpc-sgs sweep run validation/best/spectra.yaml --out runs/results/spectra
base: ../paper/base.yaml
set:
  closure.acceleration_scale: 20
  train.iterations: 0
  train.shell_weights: [1, 1, 2, 1]
  train.chains:
    iterations: 2400
    count: 2
    decay: 0.95
    statistics:
      {flow_spectrum: 2, particle_spectrum: 0.5, component_energies: 1, flow_energy: 2, particle_energy: 4}
  evaluate.time: 600
repeats: 3
