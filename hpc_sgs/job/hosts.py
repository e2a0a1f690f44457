"""Whether the hosts of a job see the same files, and compute alike."""

import contextlib
import hashlib
import operator
import os
import socket
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from hpc_sgs.config.checks import PATH_KEYS
from hpc_sgs.config.datasets import dataset_configs, dataset_folder
from hpc_sgs.config.inputs import IN_A_FOLDER
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.parallel.root import on_root
from hpc_sgs.parallel.world import World
from hpc_sgs.storage import files
from hpc_sgs.storage.layout import INDEX
from hpc_sgs.storage.processors import processor

# A network file system may show one host's change to another late.
SECONDS_TO_SHOW = 10.0
_SAMPLED_BYTES = 2**20
_MOST_NAMES = 4


def soon(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + SECONDS_TO_SHOW
    while True:
        is_last_try = time.monotonic() > deadline
        with contextlib.suppress(OSError):
            if condition():
                return True
        if is_last_try:
            return False
        time.sleep(0.1)


def check_shared(world: World, folder: Path) -> None:
    """Collective. Refuse a folder, which rank 0 has made, if the others don't see its writes."""
    if world.size == 1:
        return
    name = world.broadcast(files.draft_path(folder / "shared").name)
    token = folder / name
    try:
        on_root(world, files.write_bytes, token, b"")
        strangers = _hosts_where(world, not soon(lambda: _is_there(token)))
    finally:
        if world.is_root:
            with contextlib.suppress(OSError):
                token.unlink()
    if strangers:
        place, writer = world.broadcast((folder.absolute(), socket.gethostname()))
        raise InputError(
            f"the folder {place} is not shared: a file written there on {writer} did not appear on "
            f"{strangers} within {SECONDS_TO_SHOW:g} s. Keep --out and dns.folder on a file system "
            "that all hosts mount, such as the cluster's scratch space."
        )


def check_inputs(world: World, config: Config, run_folder: Path) -> None:
    """Collective. Refuse inputs that differ between hosts. Each may have a copy of its own."""
    if world.size == 1:
        return
    mine = flatten(config)
    first = world.broadcast(mine)
    keys = [key for key in first if repr(first[key]) != repr(mine.get(key))]
    if hosts := _hosts_where(world, bool(keys)):
        key = next(theirs[0] for theirs in world.allgather(keys) if theirs)
        raise InputError(
            f"the config that is read on {hosts} has another {key} than that of rank 0. Keep the "
            "config on a file system that all hosts mount."
        )
    expected = on_root(world, _marks, config, run_folder)

    def unlike() -> list[tuple[str, Path]]:
        return [(key, path) for key, path, mark in expected if not _has_mark(path, mark)]

    wrong = [] if world.is_root or soon(lambda: not unlike()) else unlike()
    if hosts := _hosts_where(world, bool(wrong)):
        key, path = next(theirs[0] for theirs in world.allgather(wrong) if theirs)
        raise InputError(
            f"{key} is not shared: {path} is missing or different on {hosts}. Keep it on a file "
            "system that all hosts mount, or copy it to each of them."
        )


def warning_on_unlike_hosts(world: World) -> str:
    """Collective."""
    if world.size == 1:
        return ""
    everyone = world.allgather((socket.gethostname(), processor(), files.library_versions()))
    libraries = [versions for _, _, versions in everyone]
    hosts: dict[str, list[str]] = {}
    for host, kind, versions in everyone:
        hosts.setdefault(", ".join([kind, *_unusual(versions, libraries)]), []).append(host)
    if len(hosts) == 1:
        return ""
    lines = [f"  {_listed(names)}: {kind}" for kind, names in hosts.items()]
    heading = (
        "warning: the ranks have unlike processors or libraries, which round differently. The "
        "results are as valid, but another job will not repeat them bit for bit. SLURM's "
        "--constraint asks for one kind of node."
    )
    return "\n".join([heading, *lines])


def _unusual(own: Mapping[str, str], everyone: list[dict[str, str]]) -> list[str]:
    return [f"{k} {own[k]}" for k in own if any(theirs.get(k) != own[k] for theirs in everyone)]


def _hosts_where(world: World, holds: bool) -> str:
    return _listed(filter(None, world.allgather(socket.gethostname() if holds else "")))


def _listed(hosts: Iterable[str]) -> str:
    names = list(dict.fromkeys(hosts))
    more = f" and {len(names) - _MOST_NAMES} more" if names[_MOST_NAMES:] else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _is_there(path: Path) -> bool:
    if path.exists():
        return True
    # NFS remembers that a name was missing, until the folder that lacked it is opened again.
    os.listdir(next(parent for parent in path.absolute().parents if parent.exists()))
    return path.exists()


def _marks(config: Config, run_folder: Path) -> list[tuple[str, Path, str]]:
    """The key, path and mark of each file that ranks will read and that exists already."""
    datasets = dataset_configs(config).values()
    paths = [("dns.folder", dataset_folder(each, run_folder) / INDEX) for each in datasets]
    for key in PATH_KEYS:
        if key != "dns.folder" and (name := operator.attrgetter(key)(config)):
            inside = [Path(name, part) for part in IN_A_FOLDER.values()]
            paths += [(key, path) for path in (Path(name), *inside)]
    return [(key, path, _mark(path)) for key, path in paths if path.is_file()]


def _has_mark(path: Path, mark: str) -> bool:
    with contextlib.suppress(OSError):
        return _is_there(path) and _mark(path) == mark
    return False


def _mark(path: Path) -> str:
    """Of the size and both ends, since hundreds of ranks should not each read gigabytes."""
    with path.open("rb") as file:
        size, head = os.fstat(file.fileno()).st_size, file.read(_SAMPLED_BYTES)
        file.seek(max(size - _SAMPLED_BYTES, len(head)))
        return f"{size} {hashlib.sha256(head + file.read()).hexdigest()}"
