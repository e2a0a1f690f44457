"""A plane's half transform, between slabs of its rows and slabs of its columns."""

import functools
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.parallel.world import World, share_of
from hpc_sgs.physics import Array


def columns_of(n: int, world: World, rank: int) -> range:
    return share_of(n // 2 + 1, rank, world.size)


class Transposes:
    def __init__(self, slabs: Slabs) -> None:
        self.n, self.rows, self.all_rows = slabs.whole[-1], slabs.rows, slabs.all_rows
        self.world = world = slabs.world
        self.all_columns = [columns_of(self.n, world, rank) for rank in range(world.size)]
        self.columns = self.all_columns[world.rank]
        # Rows of an even number of modes can all fall on the same cache lines, so one is added.
        self.stored_width = len(self.columns) | 1
        self._blocks = functools.cache(self._block_types)
        # The counts and offsets of a transpose. MPI would copy a rank's own block twice.
        self._others = [int(rank != world.rank) for rank in range(world.size)], [0] * world.size
        self._kept_in_rows = np.s_[:, self.columns.start : self.columns.stop]
        self._kept_in_columns = np.s_[self.rows.start : self.rows.stop, : len(self.columns)]

    def _block_types(self, dtype: DTypeLike) -> tuple[list[Any], list[Any]]:
        """What each rank shares with this one, as MPI types: in its rows, and in its columns."""
        from mpi4py.util.dtlib import from_numpy_dtype

        block = from_numpy_dtype(dtype).Create_subarray
        height, width = len(self.rows), len(self.columns)
        in_rows = [
            block((height, self.n // 2 + 1), (height, len(theirs)), (0, theirs.start)).Commit()
            for theirs in self.all_columns
        ]
        in_columns = [
            block((self.n, self.stored_width), (len(theirs), width), (theirs.start, 0)).Commit()
            for theirs in self.all_rows
        ]
        return in_rows, in_columns

    def to_columns(self, rows: Array, columns: Array) -> None:
        in_rows, in_columns = self._blocks(rows.dtype)
        self.world.comm.Alltoallw(
            [rows, self._others, in_rows], [columns, self._others, in_columns]
        )
        columns[self._kept_in_columns] = rows[self._kept_in_rows]

    def to_rows(self, columns: Array, rows: Array) -> None:
        in_rows, in_columns = self._blocks(rows.dtype)
        self.world.comm.Alltoallw(
            [columns, self._others, in_columns], [rows, self._others, in_rows]
        )
        rows[self._kept_in_rows] = columns[self._kept_in_columns]
