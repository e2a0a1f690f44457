#!/bin/bash
# Submit DNS, training and evaluation as three jobs, each waiting for the one before.
#   jobs/submit.sh CONFIG --out DIR [--set KEY=VALUE]...
# Repeat the command to resume: stages that are done end at once. Logs go to DIR/logs.
set -eo pipefail
HPC_SGS_JOBS=$(cd -- "$(dirname -- "$0")" && pwd)
export HPC_SGS_JOBS
source "$HPC_SGS_JOBS/common.sh"
[[ $# -ge 3 && $2 == --out && $3 ]] || die "usage: $0 CONFIG --out DIR [--set KEY=VALUE]..."
out=$3

# A mistake should show now, not after a night in the queue.
load_environment
hpc-sgs check "$1" "${@:4}"

submit dns.sbatch "$out" dns.log "${dns_options[@]}" -- "$@" >/dev/null
echo "dns: job $submitted${HPC_SGS_CLUSTER:+ on $HPC_SGS_CLUSTER}"
submit train.sbatch "$out" train.log "${train_options[@]}" \
    --dependency="afterok:$submitted" -- "$@" >/dev/null
echo "train: job $submitted"
submit evaluate.sbatch "$out" evaluate.log "${evaluate_options[@]}" \
    --dependency="afterok:$submitted" -- "$@" >/dev/null
echo "evaluate: job $submitted"
