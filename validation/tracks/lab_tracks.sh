#!/usr/bin/env bash
# DNS, CSV file with 10% noise, proposed config, closure, and the DNS as its judge.
#   for seed in 0 1 2; do validation/tracks/lab_tracks.sh layer $seed; done
# The cases are layer, tracers, heavy and paper. A seed takes 3 to 8 core-minutes.
set -euo pipefail
name=$1 seed=$2 here=$(dirname "$0") out=runs/results/lab/$1
dns=${out}_dns flow=() dimensions=2 judged=()

case $name in
layer)
    config=lab_layer
    camera=(--view "0,5.0265,0,5.0265" --burst-frames 10)
    known=(--viscosity 0.0025 --depth 0.1756 --set les.n=32 --set les.dt=0.032)
    judged=(--set evaluate.time=300)
    ;;
tracers | heavy)
    config=lab_tank dimensions=3
    camera=(--view "0,3.1416,0,3.1416,0,3.1416" --bursts 1000)
    known=(--viscosity 0.01)
    judged=(--set les.n=16 --set les.dt=0.12 --set evaluate.time=200)
    [[ $name == heavy ]] || flow=(--set particles.tracers=true --set dns.seed=11)
    ;;
paper)
    config=../best/vortices dns=runs/results/vortices
    camera=(--run 1 --keep 0.5)
    known=(--viscosity 0 --mass-loading 0.007 --periodic --forcing-scale 6.28 --set les.n=32)
    known+=(--set flow.hyperviscosity=1.82e-3 --set flow.hypofriction=2.82e-6)
    judged=(--set evaluate.discard_time=44 --set evaluate.time=300)
    ;;
esac

if [[ ! -e $out.yaml ]]; then
    [[ -e $dns/config.yaml ]] || hpc-sgs dns "$here/$config.yaml" --out "$dns" "${flow[@]}"
    rm -f "$out.csv"
    tau_p=$(hpc-sgs export-tracks "$dns" --out "$out.csv" --noise 0.1 "${camera[@]}" |
        awk '/tau_p/ {print $2}')
    [[ $name != heavy && $name != paper ]] || known+=(--tau-p "$tau_p")
    hpc-sgs import-tracks "$out.csv" --out "$out.h5" --dimensions $dimensions
    hpc-sgs propose-config "$out.h5" --out "$out.yaml" "${known[@]}"
fi
hpc-sgs train "$out.yaml" --out "$out-$seed" --set train.seed="$seed"
hpc-sgs predict "$out-$seed/model.h5" --out "$out-$seed-judged" --set evaluate.dns="$dns" "${judged[@]}"
