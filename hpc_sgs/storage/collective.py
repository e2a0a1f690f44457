"""One HDF5 file from the pieces that many ranks hold.

An MPI build of h5py writes them collectively. The serial build passes them through rank 0, one at
a time. Both give the same datasets, with checksums, in a file that appears whole or not at all.
"""

import contextlib
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_sgs.errors import SgsError
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.world import World
from hpc_sgs.storage import files
from hpc_sgs.storage.new_hdf5 import HDF5_FORMAT, new_hdf5

HAS_MPIO = h5py.get_config().mpi
_METADATA_BYTES = 4096


@dataclass
class Variable:
    """This rank's pieces of one dataset. All ranks that have any give the same other fields."""

    pieces: Sequence[Piece]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    chunks: tuple[int, ...] | bool = True


@dataclass
class _Plan:
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: Mapping[str, Any]
    chunks: tuple[int, ...] | bool
    counts: dict[int, int] = field(default_factory=dict)  # of pieces, by rank

    def create(self, file: h5py.File, name: str) -> h5py.Dataset:
        checked = {"chunks": self.chunks, "fletcher32": True} if math.prod(self.shape) else {}
        dataset = file.create_dataset(name, self.shape, self.dtype, **checked)
        dataset.attrs.update(self.attributes)
        return dataset


def mpi_io_is_allowed() -> bool:
    """Some sites' MPI-IO hangs. The files are the same without it, so any other value means no."""
    return os.environ.get("HPC_SGS_MPI_IO", "") in ("", "1")


def write_together(
    world: World,
    path: Path,
    variables: Mapping[str, Variable],
    header: Callable[[h5py.File], None],
) -> None:
    """Collective. `header` sets the file's attributes, and must do the same on every rank."""
    plans = _agree(world, variables)
    pieces = {name: variables[name].pieces if name in variables else () for name in plans}
    draft = world.broadcast(files.draft_path(path))
    try:
        with world.together(), files.writing(path):
            if world.is_root:
                _try_space(draft, plans)
        # A launcher may pass the variable to some ranks only.
        if world.size > 1 and all(world.allgather(HAS_MPIO and mpi_io_is_allowed())):
            try:
                _write_mpio(world, draft, plans, pieces, header)
            except (OSError, RuntimeError, ValueError) as error:
                raise SgsError(f"cannot write {path}: {error}. Is the disk full?") from None
            with world.together():
                _read_back(draft, path, pieces)
        else:
            with world.together(), files.writing(path):
                _write_through_root(world, draft, plans, pieces, header)
        with world.together(), files.writing(path):
            if world.is_root:
                files.publish(draft, path)
    finally:
        if world.is_root:
            with contextlib.suppress(OSError):
                draft.unlink()


def _agree(world: World, variables: Mapping[str, Variable]) -> dict[str, _Plan]:
    mine = {
        name: (_Plan(v.pieces[0].shape, v.pieces[0].values.dtype, v.attributes, v.chunks), count)
        for name, v in variables.items()
        if (count := len(v.pieces))
    }
    plans: dict[str, _Plan] = {}
    for rank, theirs in enumerate(world.allgather(mine)):
        for name, (plan, count) in theirs.items():
            plans.setdefault(name, plan).counts[rank] = count
    return dict(sorted(plans.items()))


def _try_space(draft: Path, plans: Mapping[str, _Plan]) -> None:
    """Meet a full disk or quota here: inside a collective write it can hang the other ranks."""
    size = sum(math.prod(plan.shape) * plan.dtype.itemsize for plan in plans.values())
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("wb") as file:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(
                file.fileno(), 0, size + size // 8 + _METADATA_BYTES * (len(plans) + 2)
            )
    draft.unlink()


def _write_through_root(
    world: World,
    draft: Path,
    plans: Mapping[str, _Plan],
    pieces: Mapping[str, Sequence[Piece]],
    header: Callable[[h5py.File], None],
) -> None:
    if not world.is_root:
        for name in plans:
            for piece in pieces[name]:
                world.large.ssend(piece, dest=0)
        return

    def arrivals() -> Iterator[tuple[str, Piece]]:
        for name, plan in plans.items():
            for rank, count in plan.counts.items():
                for k in range(count):
                    yield name, world.large.recv(source=rank) if rank else pieces[name][k]

    arriving = arrivals()
    try:
        with new_hdf5(draft, libver=HDF5_FORMAT, rdcc_nbytes=0) as file:
            header(file)
            datasets = {name: plan.create(file, name) for name, plan in plans.items()}
            for name, piece in arriving:
                if piece.values.size:
                    datasets[name][piece.region] = piece.values
                del piece  # before the next one comes
    finally:
        for _ in arriving:  # after an error, the senders must still be let go
            pass


def _write_mpio(
    world: World,
    draft: Path,
    plans: Mapping[str, _Plan],
    pieces: Mapping[str, Sequence[Piece]],
    header: Callable[[h5py.File], None],
) -> None:
    # No `with`: closing is collective, so a rank that failed alone would hang in it.
    file = h5py.File(draft, "w", driver="mpio", comm=world.comm, libver=HDF5_FORMAT)
    header(file)
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    for name, plan in plans.items():
        dataset = plan.create(file, name)
        for turn in range(max(plan.counts.values()) if dataset.size else 0):
            target = dataset.id.get_space()
            if turn < len(pieces[name]) and pieces[name][turn].values.size:
                values = np.ascontiguousarray(pieces[name][turn].values)
                source = h5py.h5s.create_simple(values.shape)
                target.select_hyperslab(pieces[name][turn].offset, values.shape)
            else:
                # Every rank takes part in every write, which h5py's slicing would skip.
                values = np.zeros(1, plan.dtype)
                source = h5py.h5s.create_simple((1,))
                source.select_none()
                target.select_none()
            dataset.id.write(source, target, values, dxpl=transfer)
    file.flush()
    file.close()
    world.comm.Barrier()


def _read_back(draft: Path, path: Path, pieces: Mapping[str, Sequence[Piece]]) -> None:
    """MPI-IO can lose a write without saying so, and a bad file must not replace a good one."""
    try:
        with files.open_hdf5(draft, rdcc_nbytes=0) as file:
            intact = all(
                file[name][piece.region].tobytes() == piece.values.tobytes()
                for name, mine in pieces.items()
                for piece in mine
                if piece.values.size
            )
    except files.READ_ERRORS:
        intact = False
    if not intact:
        raise SgsError(f"cannot write {path}: it did not read back as written. Is the disk full?")
