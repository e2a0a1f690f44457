#!/usr/bin/env bash
# Train the closure of space.yaml from a seed, or tune a classical one, and judge it. With a second word,
# only on that judge.
#   for seed in 0 1 2; do validation/isotropic/space.sh $seed; done
#   for kind in smagorinsky pozorski_apte; do validation/isotropic/space.sh $kind; done
set -euo pipefail
name=$1 here=$(dirname "$0") results=runs/results
out=$results/space/$name

if [[ $name == [0-9]* ]]; then
    hpc-sgs dns "$here/space.yaml" --out "$out" --set train.seed="$name"
    hpc-sgs train "$here/space.yaml" --out "$out" --set train.seed="$name"
else
    given=(--set closure.kind="$name")
    if [[ $name == smagorinsky_* || $name == pozorski_apte ]]; then
        # The models of the particles take the constant that is best for Smagorinsky's stress.
        constant=$(python -c "import hpc_sgs; print(hpc_sgs.load_model('$results/space/smagorinsky/model.h5').constant)")
        given+=(--set closure.constant="$constant")
    fi
    hpc-sgs dns "$here/space_rivals.yaml" --out "$out" "${given[@]}"
    hpc-sgs train "$here/space_rivals.yaml" --out "$out" "${given[@]}"
fi

for judge in ${2:-own finer heavier lighter}; do
    # The recipe was chosen on isotropic.yaml's own runs, so a third one judges it.
    config=isotropic dns=(--set dns.seed=10 --set dns.runs=1) les=(--set les.n=24)
    case $judge in
    own) les=() ;;
    finer) les=(--set les.n=48 --set les.step_ratio=2 --set evaluate.starts=1 --set evaluate.time=24) ;;
    heavier) config=settling dns=() ;;
    lighter) config=settling dns=(--set particles.stokes=0.6) ;;
    esac
    hpc-sgs dns "$here/$config.yaml" --out "$results/space/dns-$judge" "${dns[@]}"
    hpc-sgs predict "$out/model.h5" --out "$out-$judge" --set evaluate.dns="$results/space/dns-$judge" \
        --set evaluate.discard_time=6 --set evaluate.time=48 "${les[@]}"
done
