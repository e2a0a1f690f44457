#!/usr/bin/env bash
# Train the shipped closure `channel` again, in about 7 minutes of one core, and test it:
#   bash validation/channel/closure.sh [SEED]
# The DNS that tests its particles takes about 15 minutes more.
set -euo pipefail
here=validation/channel out=runs/channel/seed${1:-0} seed=(--set "train.seed=${1:-0}")

hpc-sgs train configs/demo_channel.yaml --out "$out/demo" "${seed[@]}"
hpc-sgs train $here/stress.yaml --out "$out/stress" "${seed[@]}" \
    --set "train.start_from=$out/demo/model.h5"
hpc-sgs train $here/potential.yaml --out "$out/potential" "${seed[@]}" \
    --set "train.start_from=$out/stress/model.h5"

model=$out/potential/model.h5
for reynolds in 2793 10000 20000; do
    hpc-sgs predict "$model" --out "$out/at_$reynolds" --set flow.bulk_reynolds=$reynolds
done
hpc-sgs dns $here/particles_64_unseen.yaml --out runs/channel/unseen
hpc-sgs predict "$model" --out "$out/unseen" --set evaluate.dns=runs/channel/unseen \
    --set les.dt=0.015 --set evaluate.starts=2 --set evaluate.discard_time=5 \
    --set evaluate.precision=float32
