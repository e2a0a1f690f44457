# Which objective trains a good closure? The first five cases are the rows of the paper's table.
# Costs about 170 core-hours (an estimate).
#   jobs/studies/objectives.sh
base: ../paper_smooth.yaml
set:
  dns.subgrid: true # only the a priori case reads it, but then all share one DNS
cases:
  - {name: full state, train.objective: full_state}
  - {name: both spectra, train.objective: both_spectra}
  - {name: a priori, train.objective: a_priori}
  - {name: particle spectrum, train.objective: particle_spectrum}
  - {name: one component, train.objective: one_component}
  - {name: amplitude and phase, train.objective: amplitude_phase}
  - {name: amplitude only, train.objective: amplitude_only}
  - {name: phase only, train.objective: phase_only}
  - {name: Parzen window, train.objective: particle_spectrum, train.taper: parzen}
  - {name: Langevin, train.objective: all_spectra, closure.kind: langevin, train.paths: 4}
