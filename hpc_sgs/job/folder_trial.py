"""Whether a folder's file system gives jobs the locks and renames that they rely on."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from hpc_sgs.errors import InputError, SgsError
from hpc_sgs.job import hosts
from hpc_sgs.job.doctor import Finding, run_checks
from hpc_sgs.parallel.world import World
from hpc_sgs.storage.files import replace_atomically
from hpc_sgs.storage.lock import FolderLock, is_locked

_ONE_JOB = "Make sure yourself that only one job at a time uses a run folder there."
_PROBE = f"import sys; from {__name__} import Path, probe; print(probe(Path(sys.argv[1])))"


def try_folder(world: World, folder: Path) -> list[Finding]:
    """Collective. It works in a sub-folder of its own, and removes that."""
    with _scratch(world, folder) as place:
        nodes = len(set(world.allgather(socket.gethostname())))
        scope = f"across {nodes} nodes" if nodes > 1 else "between processes of one node"

        def outcome(trial: Callable[[World, Path], None]) -> str:
            with world.together():
                if not hosts.soon(place.is_dir):
                    raise SgsError(f"{socket.gethostname()} does not share {folder} with rank 0")
            trial(world, place)
            return f"work in {folder}, {scope}"

        checks = {"locks": lambda: outcome(_try_locks), "renames": lambda: outcome(_try_renames)}
        return run_checks(world, checks)


@contextlib.contextmanager
def _scratch(world: World, folder: Path) -> Iterator[Path]:
    made = ""
    with world.together():
        try:
            made = tempfile.mkdtemp(prefix=".doctor-", dir=folder) if world.is_root else ""
        except OSError as error:
            raise InputError(f"cannot write in the folder {folder}: {error.strerror}") from None
    try:
        yield Path(world.broadcast(made))
    finally:
        if made:
            shutil.rmtree(made, ignore_errors=True)


def probe(place: Path) -> str:
    """How the lock looks to `sweep status` and to a second job: held, free, or unclear."""
    seen = is_locked(place)
    with contextlib.closing(FolderLock(place)) as lock:
        refused = not lock.acquire()
    return "unclear" if seen != refused else "held" if refused else "free"


def _probe_from_a_child(place: Path) -> str:
    command = [sys.executable, "-c", _PROBE, str(place)]
    done = subprocess.run(command, env=dict(os.environ), capture_output=True, text=True, timeout=60)
    if done.returncode:
        raise SgsError(f"a second process failed: {done.stderr.strip().rpartition(os.linesep)[2]}")
    return done.stdout.strip()


def _try_locks(world: World, place: Path) -> None:
    look = probe if world.size > 1 else _probe_from_a_child
    onlooker = world.size == 1 or not world.is_root
    with contextlib.ExitStack() as holding:
        with world.together():
            if world.is_root:
                lock = holding.enter_context(contextlib.closing(FolderLock(place)))
                if not lock.acquire():
                    raise SgsError("a lock that nobody holds is refused, so no job can start there")
                if not lock.enforced:
                    raise SgsError(f"this file system has no locks. {_ONE_JOB}")
        with world.together():
            if onlooker and look(place) != "held":
                raise SgsError(
                    f"a process on {socket.gethostname()} is not kept out by another's lock. "
                    + _ONE_JOB
                )
    world.allgather("released")
    with world.together():
        if world.rank == world.size - 1 and not hosts.soon(lambda: look(place) == "free"):
            raise SgsError("a lock outlasts its holder, so a requeued job would be refused")


def _try_renames(world: World, place: Path) -> None:
    path = place / "file"

    def replace_with(text: str) -> None:
        with world.together():
            if world.is_root:
                with replace_atomically(path) as draft:
                    draft.write_text(text)
        with world.together():
            if not hosts.soon(lambda: path.read_text() == text):
                raise SgsError(
                    f"{socket.gethostname()} does not see a renamed file within "
                    f"{hosts.SECONDS_TO_SHOW:g} s. Keep runs on another file system."
                )

    replace_with("a new file")
    replace_with("one that takes the place of a file that every rank has read")
