# The one place for what differs between clusters. Every other script here reads this file.
# shellcheck shell=bash disable=SC2034

# For every job, for example: (--account=abc123 --partition=standard --mem-per-cpu=1G)
sbatch_options=()

# Ranks and time for each kind of job. One that runs out of time requeues itself and carries on,
# so short limits cost nothing. More ranks than these sizes of the config would idle.
dns_options=(--ntasks=6 --time=01:00:00)       # dns.runs times dns.subdomains
train_options=(--ntasks=25 --time=01:00:00)    # train.batch times train.paths
evaluate_options=(--ntasks=4 --time=01:00:00)  # evaluate.starts for each model
sweep_options=(--ntasks=25 --time=01:00:00)    # each task of a sweep, as for training

# Most tasks of one sweep that run at once. Empty leaves it to SLURM.
sweep_limit=

# A job is told to write its checkpoint this long before its time limit.
warning_seconds=180

# It gives up after this many restarts, in case each is too short to get anywhere.
max_restarts=100

# How ranks start. Some sites want (srun --mpi=pmix), or pmi2 for MPICH and Intel MPI.
# `hpc-sgs doctor --jobs jobs` tests that they then stop in good order at the time limit.
launcher=(mpirun -n "${SLURM_NTASKS:-1}")

# If jobs hang while writing a snapshot or a checkpoint, let rank 0 write instead of MPI-IO.
# export HPC_SGS_MPI_IO=0

# Runs at the start of each job. It must put `hpc-sgs` and the matching `mpirun` on the PATH.
# Left as it is, jobs use the environment from which they were submitted.
load_environment() {
    : # module load gcc openmpi hdf5 python
    : # source "$HOME/hpc-sgs-venv/bin/activate"
}
