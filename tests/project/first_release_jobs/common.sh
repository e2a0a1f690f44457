# What the job scripts share. Site settings belong in site.sh, not here.
# shellcheck shell=bash disable=SC2154

die() {
    echo "$*" >&2
    exit 2
}

# An editor on Windows may add a byte-order mark and carriage returns, which bash would misread.
site=$(tr -d '\r' <"$HPC_SGS_JOBS/site.sh") || die "cannot read $HPC_SGS_JOBS/site.sh"
eval "${site#$'\xef\xbb\xbf'}" || die "there is a mistake in $HPC_SGS_JOBS/site.sh"

say() { echo "$(date '+%F %T') $*"; }

# submit SCRIPT FOLDER LOG [SBATCH OPTION]... -- [ARGUMENT]...
# Prints the job's number. The log is FOLDER/logs/LOG.
submit() {
    local script=$1 logs=$2/logs log=$3 options=() number
    shift 3
    while [[ $1 != -- ]]; do
        options+=("$1")
        shift
    done
    shift
    command -v sbatch >/dev/null || die "sbatch is not on the PATH: is this a SLURM login node?"
    [[ $logs == /* ]] || logs=$PWD/$logs
    [[ $logs != *\\* ]] || die "SLURM cannot keep logs in a path with a backslash: $logs"
    mkdir -p -- "$logs" || return
    # In a log's path % starts a pattern. A job whose dependency failed would wait for ever.
    number=$(sbatch --parsable --export=ALL --output="${logs//%/%%}/$log" \
        --signal="B:USR1@$warning_seconds" --kill-on-invalid-dep=yes \
        ${sbatch_options[@]+"${sbatch_options[@]}"} "${options[@]}" \
        "$HPC_SGS_JOBS/$script" "$@") || return
    echo "${number%%;*}"
}

# submit_study NAME [OPTION]...
submit_study() {
    load_environment
    hpc-sgs sweep submit "$HPC_SGS_JOBS/../configs/studies/$1.yaml" --jobs "$HPC_SGS_JOBS" \
        --out "runs/$1" "${@:2}"
}

# run_resumable ARGUMENT...
# Runs `hpc-sgs ARGUMENT...` on the job's ranks. If it stops at a checkpoint, the job goes back in
# the queue under the same number, so jobs that depend on it keep waiting.
run_resumable() {
    local job=$SLURM_JOB_ID restarts=${SLURM_RESTART_COUNT:-0} warned='' cancelled='' ranks status
    [[ -z ${SLURM_ARRAY_JOB_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    say "job $job, start $((restarts + 1)), ${SLURM_NTASKS:-1} ranks: hpc-sgs $*"

    # Bash runs traps only while it waits for a background command, not during a foreground one.
    "${launcher[@]}" hpc-sgs "$@" </dev/null &
    ranks=$!
    trap 'warned=yes; kill -USR1 "$ranks" 2>/dev/null || true' USR1
    trap 'cancelled=yes' TERM
    while kill -0 "$ranks" 2>/dev/null; do wait "$ranks" || true; done
    wait "$ranks" && return 0
    status=$?

    # A warning that comes while the ranks are still starting ends them with some other status.
    if [[ -z $cancelled && ($status == 75 || ($warned && $status != 2)) ]]; then
        if ((restarts < max_restarts)); then
            say "requeueing job $job"
            scontrol requeue "$job" || say "SLURM refused; submit the same command again to resume"
        else
            say "giving up after $restarts restarts; submit the same command again to resume"
        fi
    fi
    exit "$status"
}
