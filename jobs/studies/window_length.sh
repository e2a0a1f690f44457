#!/bin/bash
# Submit the study in configs/studies/window_length.yaml, which states its cost, as a SLURM array.
# Options go to `hpc-sgs sweep submit`, as in --repeats 3 or --out /scratch/me/window_length.
set -eo pipefail
HPC_SGS_JOBS=$(cd -- "$(dirname -- "$0")/.." && pwd)
source "$HPC_SGS_JOBS/common.sh"
submit_study window_length "$@"
