# What the job scripts share. Site settings belong in site.sh, not here.
# shellcheck shell=bash disable=SC2154

die() {
    echo "$*" >&2
    exit 2
}

# From the start, so that a warning while modules load does not end the job.
warned=
trap 'warned=yes' USR1

# With --nodes alone SLURM gives no total, only a list such as 4(x2),3.
if [[ -z ${SLURM_NTASKS:-} && ${SLURM_TASKS_PER_NODE:-} ]]; then
    export SLURM_NTASKS=$(($(tr 'x,' '*+' <<<"${SLURM_TASKS_PER_NODE//[()]/}")))
fi

# An editor on Windows may add a byte-order mark and carriage returns, which bash would misread.
site=$(tr -d '\r' <"$HPC_SGS_JOBS/site.sh") || die "cannot read $HPC_SGS_JOBS/site.sh"
eval "${site#$'\xef\xbb\xbf'}" || die "there is a mistake in $HPC_SGS_JOBS/site.sh"

say() { echo "$(date '+%F %T') $*"; }

# submit SCRIPT FOLDER LOG [SBATCH OPTION]... -- [ARGUMENT]...
# Prints the job's number and keeps it in `submitted`. The log is FOLDER/logs/LOG.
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
    # A job can only wait for one on its own cluster, so all go where --clusters sent the first.
    options+=(${HPC_SGS_CLUSTER:+"--clusters=$HPC_SGS_CLUSTER"})
    # In a log's path % starts a pattern. A job whose dependency failed would wait for ever.
    # It must not inherit the size of an allocation from which it is submitted.
    number=$(unset SLURM_NTASKS; sbatch --parsable --export=ALL --output="${logs//%/%%}/$log" \
        --signal="B:USR1@$warning_seconds" --kill-on-invalid-dep=yes \
        ${sbatch_options[@]+"${sbatch_options[@]}"} "${options[@]}" \
        "$HPC_SGS_JOBS/$script" "$@") || return
    [[ $number != *\;* ]] || export HPC_SGS_CLUSTER=${number#*;}
    submitted=${number%%;*}
    echo "$submitted"
}

# submit_study NAME [OPTION]...
submit_study() {
    load_environment
    hpc-sgs sweep submit "$HPC_SGS_JOBS/../configs/studies/$1.yaml" --jobs "$HPC_SGS_JOBS" \
        --out "runs/$1" "${@:2}"
}

# pass_warning PID
# Sends SIGUSR1 to PID or else to its nearest descendants that handle it, and fails if none does yet.
# A wrapper, such as the shell script that is Intel's mpirun, would die and leave the ranks running.
pass_warning() {
    local mask child result=1 bit=$((1 << ($(kill -l USR1) - 1)))
    if [[ $(readlink "/proc/$1/exe") != *sh ]]; then
        for mask in $(sed -nE 's/^Sig(Cgt|Blk):.*(.{8})$/\2/p' "/proc/$1/status"); do
            ((0x$mask & bit)) && kill -USR1 "$1" && return 0
        done
    fi
    for child in $(grep -l "^PPid:[[:space:]]*$1\$" /proc/[0-9]*/status); do
        pass_warning "${child//[^0-9]/}" && result=0
    done
    return "$result"
} 2>/dev/null

# In its grace time, a pre-empted job's steps get SIGTERM and this script gets nothing.
is_preempted() {
    [[ $(squeue --noheader --jobs="$1" --Format=PreemptTime 2>/dev/null) == *[0-9]* ]]
}

# Whether the job's time ends within 10 s. One with no limit has a word for its end, or a far date.
is_nearly_over() {
    local end
    end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$1" --format=%e 2>/dev/null)
    [[ $end =~ ^[0-9]+$ ]] && ((end - $(date +%s) <= 10))
}

# requeue JOB RESTARTS
requeue() {
    if (($2 < max_restarts)); then
        say "requeueing job $1"
        scontrol requeue "$1" || say "SLURM refused; submit the same command again to resume"
    else
        say "giving up after $2 restarts; submit the same command again to resume"
    fi
}

# run_resumable ARGUMENT...
# Runs `hpc-sgs ARGUMENT...` on the job's ranks. If it stops at a checkpoint, the job goes back in
# the queue under the same number, so jobs that depend on it keep waiting.
run_resumable() {
    local job=$SLURM_JOB_ID restarts=${SLURM_RESTART_COUNT:-0} cancelled='' status=75
    local ranks next_warning=0 next_look=0
    [[ -z ${SLURM_ARRAY_JOB_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    say "job $job, start $((restarts + 1)), ${SLURM_NTASKS:-1} ranks: hpc-sgs $*"

    trap 'cancelled=yes' TERM
    if [[ -z $warned ]]; then
        # Without SLURM_WAIT, srun waits for ever for ranks whose partner died before MPI started.
        SLURM_WAIT=${SLURM_WAIT:-30} "${launcher[@]}" hpc-sgs "$@" </dev/null &
        ranks=$!
        while kill -0 "$ranks" 2>/dev/null; do
            # Repeated, because a launcher that is still starting its ranks may drop it.
            if [[ $warned ]] && ((SECONDS >= next_warning)) && pass_warning "$ranks"; then
                next_warning=$((SECONDS + 30))
            fi
            # A job that SLURM ends at its limit has failed, and takes the jobs that wait for it along.
            if [[ $warned && -z $cancelled ]] && ((SECONDS >= next_look)); then
                next_look=$((SECONDS + 5))
                if is_nearly_over "$job"; then
                    say "time is up, so the work since the last checkpoint will be repeated." \
                        "To avoid that, raise warning_seconds in site.sh"
                    requeue "$job" "$restarts"
                    cancelled=yes
                fi
            fi
            sleep 0.25
        done
        wait "$ranks" && return 0
        status=$?
    fi

    # A signal that comes while the ranks are still starting ends them with some other status.
    if [[ -z $cancelled && $status != 2 ]] &&
        { [[ $status == 75 || $warned ]] || is_preempted "$job"; }; then
        requeue "$job" "$restarts"
    fi
    exit "$status"
}
