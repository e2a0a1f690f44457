#!/bin/bash
# Train the closure. submit.sh submits this with the site's options; by hand:
#   sbatch --ntasks=25 --time=1:00:00 jobs/train.sbatch CONFIG --out DIR [--set KEY=VALUE]...
#SBATCH --job-name=sgs-train
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180

# SLURM runs a copy of this script, which cannot tell where its neighbours are.
HPC_SGS_JOBS=${HPC_SGS_JOBS:-jobs}
source "$HPC_SGS_JOBS/common.sh" || exit 2
load_environment || die "load_environment in site.sh failed"

run_resumable train "$@"
