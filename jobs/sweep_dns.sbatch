#!/bin/bash
# Make the datasets that a sweep's tasks share. `hpc-sgs sweep submit` submits this; by hand:
#   sbatch --ntasks=6 --time=1:00:00 jobs/sweep_dns.sbatch SWEEP --out DIR
#SBATCH --job-name=sgs-sweep-dns
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180

# SLURM runs a copy of this script, which cannot tell where its neighbours are.
HPC_SGS_JOBS=${HPC_SGS_JOBS:-jobs}
source "$HPC_SGS_JOBS/common.sh" || exit 2
load_environment || die "load_environment in site.sh failed"

run_resumable sweep dns "$@"
