"""Writing a dataset: its segments as they fill, and then the index that declares it finished."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array
from hpc_sgs.storage import files
from hpc_sgs.storage.collective import HDF5_FORMAT, Variable, write_together
from hpc_sgs.storage.layout import INDEX, Layout, segment_name, variable_attributes
from hpc_sgs.storage.new_hdf5 import new_hdf5

# Chunks are read whole. Small ones cost calls, and large ones bytes that nobody asked for.
_CHUNK_BYTES = 32 * 2**10


def write_segment(
    world: World,
    folder: Path,
    layout: Layout,
    number: int,
    blocks: Mapping[int, Mapping[str, Array]],
    config_text: str,
) -> None:
    """Collective. `blocks` has, for each of this rank's runs, the snapshots of every variable."""
    snapshots, variables = layout.segment(number), {}
    for name, (shape, dtype) in layout.variables().items():
        whole, corner = (layout.runs, len(snapshots), *shape), (0,) * (1 + len(shape))
        pieces = [
            Piece(block[name][None, : len(snapshots)], (run, *corner), whole)
            for run, block in blocks.items()
        ]
        fitting = _CHUNK_BYTES // max(math.prod(shape) * dtype.itemsize, 1)
        chunks = (1, min(max(fitting, 1), len(snapshots)), *shape)
        variables[name] = Variable(pieces, variable_attributes(name), chunks)

    def header(file: h5py.File) -> None:
        files.describe(file, "segment", config_text)
        file.attrs.update(first_snapshot=snapshots.start, interval=layout.interval)

    write_together(world, folder / segment_name(number), variables, header)


def write_index(
    folder: Path,
    layout: Layout,
    attributes: Mapping[str, Any],
    arrays: Mapping[str, tuple[Array, Mapping[str, Any]]],
    config_text: str,
) -> None:
    """Write `arrays` with their attributes, and virtual datasets that join the segments."""
    with (
        files.replace_atomically(folder / INDEX) as draft,
        new_hdf5(draft, libver=HDF5_FORMAT) as file,
    ):
        files.describe(file, "dataset", config_text)
        file.attrs.update({**dataclasses.asdict(layout), **attributes})
        for name, (values, described) in arrays.items():
            file.create_dataset(name, data=values, fletcher32=True).attrs.update(described)
        for name, (shape, dtype) in layout.variables().items():
            if math.prod(shape):
                joined = _joined(layout, name, shape, dtype)
                dataset = file.create_virtual_dataset(name, joined, fillvalue=np.nan)
                dataset.attrs.update(variable_attributes(name))


def _joined(layout: Layout, name: str, shape: tuple[int, ...], dtype: np.dtype) -> Any:
    joined = h5py.VirtualLayout((layout.runs, layout.n_snapshots, *shape), dtype)
    for number in range(layout.n_segments):
        held = layout.segment(number)
        source = h5py.VirtualSource(segment_name(number), name, (layout.runs, len(held), *shape))
        joined[:, held.start : held.stop] = source
    return joined
