# The subsampling and noise studies, with no flow data. About 5 core-minutes a task.
#   validation/tracks/make_tracks.sh
#   mpirun -n 2 hpc-sgs sweep run validation/tracks/degraded_tracks.yaml --out runs/results/degraded_tracks
base: ../../configs/tracks.yaml
set: {particles.tau_p: 0.07581, evaluate.dns: runs/results}
cases:
  - {name: keep 0.25, tracks.file: runs/results/cameras/keep-0.25.h5}
  - {name: keep 0.1, tracks.file: runs/results/cameras/keep-0.1.h5}
  - {name: noise 0.2, tracks.file: runs/results/cameras/noise-0.2.h5}
  - {name: noise 0.5, tracks.file: runs/results/cameras/noise-0.5.h5}
