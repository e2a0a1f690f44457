# The paper's other objectives, on the budget of table.yaml. About 5 core-minutes a task.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/objectives.yaml --out runs/results/objectives
base: base.yaml
set:
  train: {batch: 2, iterations: 700, learning_rate: 0.006, decay: 0.66}
cases:
  - {name: full state, train.objective: full_state}
  - {name: amplitude and phase, train.objective: amplitude_phase}
  - {name: amplitude only, train.objective: amplitude_only}
  - {name: Parzen window, train.objective: both_spectra, train.taper: parzen}
  - name: a priori
    train.objective: a_priori
    train.batch: 8
    # The true sub-grid terms are large, so they get a short DNS of their own.
    dns: {runs: 2, held_out: 1, record_time: 20, subgrid: true, flow_spin_up: {min_time: 30, max_time: 30}}
    les.other_meshes: []
    evaluate.dns: runs/results
  - name: particle means
    train.iterations: 0
    train.chains: {iterations: 800, count: 2, statistics: {particle_spectrum: 1, particle_energy: 1}}
