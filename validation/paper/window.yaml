# How the window's length sets the energies of a closure that sees only particles. The configs in
# configs/objectives take their length from this sweep. A task costs about a core-minute for each 13 steps.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/window.yaml --out runs/paper/window
base: training_data.yaml
set:
  closure.symmetric: true
  train: {sampling: steps, batch: 2, iterations: 700, learning_rate: 0.015, decay: 0.66}
grid:
  train.objective: [particle_spectrum, one_component]
  train.steps: [20, 24, 28, 32, 40, 80]
