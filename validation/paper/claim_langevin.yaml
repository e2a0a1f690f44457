# Does the Langevin closure give a better g(r) than tuned noise? A task costs about 4 core-minutes, or 20 with
# four noise paths. README.md says how the noise is tuned and judged.
#   mpirun -n 2 hpc-sgs sweep run validation/paper/claim_langevin.yaml --out runs/paper/claim_langevin
base: claims.yaml
set: {evaluate.dns: runs/paper/test_data}
cases:
  - {name: deterministic}
  - {name: Langevin, closure.kind: langevin, train.objective: all_spectra, train.paths: 4}
repeats: 3
