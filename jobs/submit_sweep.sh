#!/bin/bash
# The part of `hpc-sgs sweep submit` that calls sbatch. Use that command rather than this script.
#   submit_sweep.sh SWEEP DIR INDICES
# Prints a line for each array: array JOB FIRST LAST [CLUSTER]. Its element I runs task FIRST + I.
set -eo pipefail
HPC_SGS_JOBS=$(cd -- "$(dirname -- "$0")" && pwd)
export HPC_SGS_JOBS
source "$HPC_SGS_JOBS/common.sh"
[[ $# -eq 3 ]] || die "usage: $0 SWEEP DIR INDICES"
sweep=$1 out=$2 indices=$3

submit sweep_dns.sbatch "$out" dns.log "${dns_options[@]}" -- "$sweep" --out "$out" >/dev/null
dns=$submitted
there=(${HPC_SGS_CLUSTER:+"--clusters=$HPC_SGS_CLUSTER"})

# SLURM limits an array's indices, by default to 0-1000, and perhaps its length too.
size=$(scontrol "${there[@]}" show config 2>/dev/null |
    sed -nE 's/^(MaxArraySize *= *|SchedulerParameters.*max_array_tasks=)([1-9][0-9]*).*/\2/p' |
    sort -n | head -n 1) || true
size=${size:-1001}

elements=()  # of each array, by its first task
for range in ${indices//,/ }; do
    for ((low = ${range%-*}, high = ${range#*-}; low <= high; low = first + size)); do
        first=$((low / size * size))
        end=$((high - first < size ? high - first : size - 1))
        elements[first]+=,$((low - first))
        ((low - first == end)) || elements[first]+=-$end
    done
done

# `afterany`, so that one dataset that fails stops only the tasks that need it.
after=$dns
for first in "${!elements[@]}"; do
    log=task-%a.log offset=()
    ((first == 0)) || log=task-$first+%a.log offset=(--first "$first")
    if ! submit sweep_array.sbatch "$out" "$log" "${sweep_options[@]}" \
        --array="${elements[first]#,}${sweep_limit:+%$sweep_limit}" --dependency="afterany:$after" \
        -- "${offset[@]}" "$sweep" --out "$out" >/dev/null; then
        [[ $submitted != "$dns" ]] || scancel "${there[@]}" "$dns"
        exit 1
    fi
    echo "array $submitted $first $((first + size - 1)) ${HPC_SGS_CLUSTER:-}"
    # SLURM applies the limit to each array, so they take turns.
    [[ -z $sweep_limit ]] || after=$submitted
done
