# Training from tracks alone, under forcing phases that are not the DNS's. About 5 core-minutes a task.
#   validation/tracks/make_tracks.sh
#   mpirun -n 2 hpc-sgs sweep run validation/tracks/tracks.yaml --out runs/results/tracks
base: ../../configs/tracks.yaml
set: {particles.tau_p: 0.07581, evaluate.dns: runs/results}
cases:
  - {name: clean, tracks.file: runs/results/cameras/clean.h5}
  - {name: noisy half, tracks.file: runs/results/cameras/noisy-half.h5}
  - {name: one component, tracks.file: runs/results/cameras/one-component.h5}
repeats: 3
