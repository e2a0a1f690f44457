#!/bin/bash
# Run one task of a sweep. `hpc-sgs sweep submit` submits this as an array; by hand:
#   sbatch --array=0-9 --ntasks=25 --time=1:00:00 jobs/sweep_array.sbatch SWEEP --out DIR
# With `--first N` before SWEEP, element I of the array runs task N + I.
#SBATCH --job-name=sgs-sweep-array
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180

# SLURM runs a copy of this script, which cannot tell where its neighbours are.
HPC_SGS_JOBS=${HPC_SGS_JOBS:-jobs}
source "$HPC_SGS_JOBS/common.sh" || exit 2
load_environment || die "load_environment in site.sh failed"

index=${SLURM_ARRAY_TASK_ID:?submit this with --array}
if [[ $1 == --first ]]; then
    index=$(($2 + index))
    shift 2
fi
run_resumable sweep run "$@" --index "$index"
