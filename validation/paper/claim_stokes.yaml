# Does one closure serve two Stokes numbers, and does it need FiLM? Do heavy particles alone train one?
# About 4 core-minutes a task, after two DNS of 4. A closure for both is judged at both, in its metrics.json.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/claim_stokes.yaml --out runs/paper/claim_stokes
base: claims.yaml
set:
  particles.tau_p: null
  dns: {seed: 22, runs: 9, held_out: 4}
cases:
  - {name: at 0.8}
  - {name: at 8, particles.stokes: 8}
  - {name: at both, train.stokes: [0.8, 8]}
  - {name: at both with FiLM, train.stokes: [0.8, 8], closure.film: true}
  - {name: particles alone at 8, particles.stokes: 8, train.objective: particle_spectrum}
repeats: 3
