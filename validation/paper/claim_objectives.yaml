# Is it the phase that spoils the full state, and is a Parzen window harmless? About 4 core-minutes a task.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/claim_objectives.yaml --out runs/paper/claim_objectives
base: claims.yaml
set: {evaluate.dns: runs/paper/test_data}
cases:
  - {name: full state, train.objective: full_state}
  - {name: amplitude and phase, train.objective: amplitude_phase}
  - {name: amplitude only, train.objective: amplitude_only}
  - {name: phase only, train.objective: phase_only}
  - {name: both spectra}
  - {name: Parzen window, train.taper: parzen}
repeats: 3
