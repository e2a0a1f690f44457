#!/usr/bin/env bash
# Run a command under the PATH's mpirun, MPICH's or Open MPI's, on hosts made inside this machine.
#
#   on_hosts.sh [--hosts 2] [--ranks-each 1] [--private DIR]... COMMAND...
#
# The hosts are node1, node2 and so on. Each has its own name, network, System V IPC and /dev/shm,
# so their ranks can only talk by TCP, and they reach nothing but one another. Each also gets an
# empty folder of its own in place of every --private DIR. All other files are shared through one
# kernel, so this says nothing about NFS or Lustre.
#
# Needs root, iproute2 and util-linux. It exits with 77 where it can't make the hosts.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
self=$(realpath "$0")

# As mpirun's ssh: [OPTION]... HOST WORD...
log_in() {
    while [[ $1 == -* ]]; do shift; done
    exec nsenter --target "$(<"$ON_HOSTS/$1")" --net --uts --ipc --mount --wd="$PWD" sh -c "${*:2}"
}

# boot NAME [PRIVATE]... is the process that holds a host's namespaces.
boot() {
    hostname "$1"
    mount -t sysfs sysfs /sys # MPI libraries look there for the network's interfaces
    for folder in /dev/shm "${@:2}"; do mount -t tmpfs private "$folder"; done
    echo $$ >"$ON_HOSTS/$1"
    exec sleep infinity
}

add_host() {
    local name=node$1 pid
    echo "192.0.2.$1 $name" >>"$ON_HOSTS/names"
    ROLE=boot unshare --net --uts --ipc --mount "$self" "$name" "${private[@]}" &
    until [[ -s $ON_HOSTS/$name ]]; do kill -0 $! && sleep 0.02 || return; done
    pid=$(<"$ON_HOSTS/$name")
    ip link add "$name" master switch up type veth peer name eth0 netns "$pid" &&
        nsenter --target "$pid" --net ip -batch - <<<"address add 192.0.2.$1/24 dev eth0
            link set eth0 up
            link set lo up"
}

build_network() {
    mount -t tmpfs hosts "$ON_HOSTS" &&
        echo "127.0.0.1 localhost" >"$ON_HOSTS/names" &&
        mount --bind "$ON_HOSTS/names" /etc/hosts &&
        ip link add switch up type bridge || return
    for number in $(seq "$hosts"); do add_host "$number" || return; done
}

launch() {
    local hosts=2 each=1 private=() list options
    while [[ ${1:-} == --* ]]; do
        case $1 in
        --hosts) hosts=$2 ;;
        --ranks-each) each=$2 ;;
        --private) private+=("$2") ;;
        *) echo "on_hosts.sh: unknown option $1" >&2 && exit 2 ;;
        esac
        shift 2
    done
    build_network || exit 77
    list=$(seq -s , -f "node%g:$each" "$hosts")
    if [[ $(mpirun --version) == *"Open MPI"* ]]; then
        options=(--allow-run-as-root --host "$list" --mca plm_rsh_agent "$self" --mca pml ob1)
    else
        options=(-hosts "$list" -launcher ssh -launcher-exec "$self" -iface eth0)
        export UCX_TLS=tcp,self UCX_NET_DEVICES=eth0 FI_PROVIDER=tcp
    fi
    # Like a batch script, mpirun runs on the first host.
    ROLE=log_in nsenter --target "$(<"$ON_HOSTS/node1")" --net --uts --ipc --mount --wd="$PWD" \
        mpirun "${options[@]}" -n $((hosts * each)) "$@"
}

# The script calls itself, and so does mpirun, for one of the functions above.
if [[ ${ON_HOSTS:-} ]]; then
    "$ROLE" "$@"
    exit
fi

(($#)) || { echo "usage: $0 [--hosts N] [--ranks-each N] [--private DIR]... COMMAND..." >&2; exit 2; }
# Everything lives in these namespaces, and the kernel ends it all when their first process ends.
apart=(unshare --net --mount --pid --fork --kill-child --mount-proc)
"${apart[@]}" true || exit 77
state=$(mktemp -d)
trap 'rmdir "$state"' EXIT
ON_HOSTS=$state ROLE=launch "${apart[@]}" "$self" "$@"
