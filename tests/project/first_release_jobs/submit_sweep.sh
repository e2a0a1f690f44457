#!/bin/bash
# The part of `hpc-sgs sweep submit` that calls sbatch. Use that command rather than this script.
#   submit_sweep.sh SWEEP DIR INDICES
# Prints the array's job number.
set -eo pipefail
HPC_SGS_JOBS=$(cd -- "$(dirname -- "$0")" && pwd)
export HPC_SGS_JOBS
source "$HPC_SGS_JOBS/common.sh"
[[ $# -eq 3 ]] || die "usage: $0 SWEEP DIR INDICES"
sweep=$1 out=$2 indices=$3

dns=$(submit sweep_dns.sbatch "$out" dns.log "${dns_options[@]}" -- "$sweep" --out "$out")

# `afterany`, so that one dataset that fails stops only the tasks that need it.
if ! submit sweep_array.sbatch "$out" task-%a.log "${sweep_options[@]}" \
    --array="$indices${sweep_limit:+%$sweep_limit}" --dependency="afterany:$dns" \
    -- "$sweep" --out "$out"; then
    scancel "$dns"
    exit 1
fi
