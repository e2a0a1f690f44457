"""The ranks of a job, and how they fail as one."""

import contextlib
import functools
import os
import pickle
import socket
import sys
import time
import traceback
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hpc_sgs.errors import InputError, SgsError, Stopped
from hpc_sgs.parallel.launcher import (
    abandon,
    hiding_a_shells_step,
    launched,
    place_of,
    started_by_srun,
)
from hpc_sgs.physics import Array

if TYPE_CHECKING:
    from hpc_sgs.solver.crew import Crew

Item = TypeVar("Item")

_SECONDS_FOR_OTHERS_TO_FAIL = 3.0
_MOST_GATHERED_BYTES = 2**30


class _NoMpiError(InputError):
    """This rank could not load MPI, though others may have."""


class World:
    """A communicator. Every method but `share` is collective."""

    @property
    def crew(self) -> "Crew":
        """The ranks that run an LES together with this one."""
        from hpc_sgs.solver.crew import ALONE  # it loads the kernels

        return ALONE

    def __init__(self, comm: Any) -> None:
        from mpi4py.util import pkl5

        self.comm = comm
        # For objects of any size: before MPI 4, a message holds at most 2 GiB. PETSc refuses it.
        self.large: Any = pkl5.Intracomm(comm)
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self.is_root = self.rank == 0

    @staticmethod
    def current() -> "World":
        """All the ranks that were launched; one, without mpirun."""
        return _connect()[0]

    def share(self, count: int) -> range:
        """This rank's items out of `count`."""
        return share_of(count, self.rank, self.size)

    def broadcast(self, item: Item) -> Item:
        return self.large.bcast(item) if self.size > 1 else item

    def allgather(self, item: Item) -> list[Item]:
        if self.size == 1:
            return [item]
        # pkl5's own allgather sends a message for each pair of ranks, too many for each DNS step.
        # So small items go along, and the others follow one by one.
        along = (item,) if _pickled_bytes(item) * self.size < _MOST_GATHERED_BYTES else ()
        return [
            found[0] if found else self.large.bcast(item, root=rank)
            for rank, found in enumerate(self.comm.allgather(along))
        ]

    def sum(self, array: Array) -> Array:
        """The sum over ranks. It is exact, and so independent of their number, for integers."""
        mine = np.array(array, order="C")
        if self.size == 1:
            return mine
        total = np.empty_like(mine)
        self.comm.Allreduce(mine, total)
        return total

    def ordered_sum(self, array: Array) -> Array:
        """The same for a few numbers, always in the order of the ranks, wherever those run."""
        mine = np.array(array, order="C")
        self.comm.Allgather(mine, parts := np.empty((self.size, *mine.shape), mine.dtype))
        return functools.reduce(np.add, parts)

    @contextlib.contextmanager
    def together(self, expected: type[Exception] = Exception) -> Iterator[None]:
        """Run rank-local work. If it raises on any rank, all raise the lowest rank's error.

        A block that communicates must name as `expected` only errors that its partners raise too.
        Any other leaves at once, for `fail` to end the job.
        """
        error = None
        try:
            yield
        except expected as caught:
            error = _explained(caught)
        if not self.sum(np.array([error is not None], np.int64))[0]:
            return
        copy = _portable(error, self.rank) if self.size > 1 else error
        hosts, errors = zip(*self.allgather((socket.gethostname(), copy)), strict=True)
        rank, first = next((k, found) for k, found in enumerate(errors) if found is not None)
        first = error if error is not None and rank == self.rank else first
        if len(set(hosts)) > 1 and any(str(other) != str(first) for other in errors):
            first.__dict__.setdefault("place", place_of(rank, hosts[rank]))
        raise first


def _pickled_bytes(item: Any) -> int:
    buffers: list[pickle.PickleBuffer] = []  # arrays, which are thus not copied
    rest = pickle.dumps(item, protocol=5, buffer_callback=buffers.append)
    return len(rest) + sum(buffer.raw().nbytes for buffer in buffers)


def share_of(count: int, part: int, parts: int) -> range:
    """One of `parts` consecutive ranges, whose lengths differ by at most one, longest first."""
    each, extra = divmod(count, parts)
    first = part * each + min(part, extra)
    return range(first, first + each + (part < extra))


def fail(error: BaseException) -> int:
    """Print one message for the job, end every rank, and give the exit code."""
    error = _explained(error)
    code = 130 if isinstance(error, KeyboardInterrupt) else getattr(error, "exit_code", 1)
    size, rank = launched()
    alarm = None
    if size > 1 or _connect.cache_info().currsize or "PMIX_RANK" in os.environ:
        try:
            world, alarm = _connect()
            rank = world.rank
        except _NoMpiError as missing:
            abandon(str(error if isinstance(error, SgsError) else missing), code)
            return code
        except InputError:
            pass  # each is alone in its world, and the launcher's first speaks for all
    if alarm is not None:
        _abort_unless_all_failed(alarm, error, code)
    if rank == 0:
        _report(error)
    return code


def _abort_unless_all_failed(alarm: Any, error: BaseException, code: int) -> None:
    everyone, rank = alarm.Ibarrier(), alarm.Get_rank()
    if _completes(everyone, _SECONDS_FOR_OTHERS_TO_FAIL):
        return
    # The others are busy or blocked. Of those that failed, the lowest speaks and aborts.
    notices = [alarm.isend(None, dest=higher) for higher in range(rank + 1, alarm.Get_size())]
    if _completes(everyone, 1) or (alarm.iprobe() and _completes(everyone, 30)):
        for notice in notices:
            notice.Free()
        return
    _report(error, place_of(rank))
    alarm.Abort(code)


@functools.cache
def _connect() -> tuple[World, Any]:
    """The world, and a copy of its communicator on which nothing but `fail` talks."""
    try:
        with hiding_a_shells_step():
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise _NoMpiError(
            f"no MPI library could be loaded ({str(error).splitlines()[0]}). Load your cluster's "
            "MPI module, or on a workstation run `pip install mpich`."
        ) from None
    world, started = World(MPI.COMM_WORLD), launched()[0]
    if started > 1 and world.size == 1:
        alone = f"started {started} processes, but each is alone in its MPI world"
        mpi = f"the {MPI.get_vendor()[0]} that mpi4py loaded"
        raise InputError(
            f"srun {alone}: it gave them no PMI that suits {mpi}. Use `srun --mpi=pmix` for Open "
            "MPI or `srun --mpi=pmi2` for MPICH and Intel MPI; `srun --mpi=list` shows the choices."
            if started_by_srun()
            else f"mpirun {alone}: that mpirun belongs to another MPI than {mpi}. Use the mpirun "
            "that came with it."
        )
    return world, MPI.COMM_WORLD.Dup()


def _explained(error: Any) -> Any:
    """Errors of the machine, not of the program, in the user's terms."""
    if isinstance(error, MemoryError):
        return SgsError(f"out of memory. {error}".strip())
    if isinstance(error, OSError):
        cause = os.strerror(error.errno) if error.errno and error.filename else str(error)
        return SgsError(f"{error.filename}: {cause}" if error.filename else cause)
    return error


def _portable(error: Exception | None, rank: int) -> Exception | None:
    """A copy for the other ranks, which carries a bug's traceback as a note."""
    if error is None:
        return None
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(repr(error))
    if not isinstance(error, SgsError):
        copy.add_note(
            f"raised on rank {rank}:\n{''.join(traceback.format_tb(error.__traceback__))}"
        )
    return copy


def _completes(request: Any, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.002)
    return True


def cause_of(error: BaseException) -> str:
    """In one line, for a record."""
    error = _explained(error)
    text = " ".join((str(error) if isinstance(error, SgsError) else repr(error)).split())
    return f"{place.strip()}: {text}" if (place := getattr(error, "place", "")) else text


def _report(error: BaseException, where: str = "") -> None:
    where = getattr(error, "place", where)
    if isinstance(error, Stopped):
        text = str(error)
    elif isinstance(error, KeyboardInterrupt):
        text = "interrupted"
    elif isinstance(error, SgsError):
        text = f"error{where}: {error}"
    else:
        text = f"unexpected error{where}:\n{''.join(traceback.format_exception(error)).rstrip()}"
    sys.stdout.flush()
    print(f"hpc-sgs: {text}", file=sys.stderr, flush=True)
