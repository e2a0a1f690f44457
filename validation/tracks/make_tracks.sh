#!/usr/bin/env bash
# The track files of the results page, from the training run of the DNS in runs/results.
set -euo pipefail

make_tracks() {
    local file=runs/results/cameras/$1
    shift
    [[ -e $file.csv ]] || hpc-sgs export-tracks runs/results --out "$file.csv" "$@" >/dev/null
    hpc-sgs import-tracks "$file.csv" --out "$file.h5"
}

make_tracks clean
make_tracks noisy-half --noise 0.1 --keep 0.5
make_tracks one-component --one-component
for share in 0.25 0.1; do make_tracks "keep-$share" --keep $share; done
for share in 0.2 0.5; do make_tracks "noise-$share" --noise $share; done
