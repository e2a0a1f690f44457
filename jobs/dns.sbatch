#!/bin/bash
# Make the DNS dataset. submit.sh submits this with the site's options; by hand:
#   sbatch --ntasks=6 --time=1:00:00 jobs/dns.sbatch CONFIG --out DIR [--set KEY=VALUE]...
#SBATCH --job-name=sgs-dns
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180

# SLURM runs a copy of this script, which cannot tell where its neighbours are.
HPC_SGS_JOBS=${HPC_SGS_JOBS:-jobs}
source "$HPC_SGS_JOBS/common.sh" || exit 2
load_environment || die "load_environment in site.sh failed"

run_resumable dns "$@"
