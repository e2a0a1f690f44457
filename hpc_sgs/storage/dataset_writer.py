"""Writing a dataset: its segments as they fill, and then the index that declares it finished."""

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
from hpc_sgs.storage.collective import Variable, write_together
from hpc_sgs.storage.layout import CHUNK_BYTES, INDEX, Layout, segment_name
from hpc_sgs.storage.new_hdf5 import new_file

# A chunk passes through one rank, which must not come to hold all the particles.
_CHUNK_PARTICLES = 2**16


def write_segment(
    world: World,
    folder: Path,
    layout: Layout,
    number: int,
    blocks: Mapping[int, Mapping[str, Array]],
    first_particle: int,
    config_text: str,
) -> None:
    """Collective. `blocks` has, for each of this rank's runs, the snapshots of its variables."""
    snapshots, variables = layout.segment(number), {}
    for name, (shape, dtype) in layout.variables().items():
        count, by_particle = len(layout.snapshots(name, snapshots)), "particle" in layout.axes(name)
        corner = 0, *[first_particle * by_particle, 0, 0, 0][: len(shape)]
        pieces = [
            Piece(block[name][None, :count], (run, *corner), (layout.runs, count, *shape))
            for run, block in blocks.items()
            if name in block
        ]
        fitting = CHUNK_BYTES // max(math.prod(shape) * dtype.itemsize, 1)
        chunk = (min(shape[0], _CHUNK_PARTICLES), *shape[1:]) if by_particle else shape
        variables[name] = Variable(
            pieces, layout.attributes(name), (1, min(max(fitting, 1), count), *chunk)
        )

    def header(file: h5py.File) -> None:
        files.describe(file, "segment", config_text, layout.format_version)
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
    with new_file(folder / INDEX, "dataset", config_text, layout.format_version) as file:
        file.attrs.update({**layout.as_attributes(), **attributes})
        for name, (values, described) in arrays.items():
            file.create_dataset(name, data=values, fletcher32=True).attrs.update(described)
        for name, (shape, dtype) in layout.variables().items():
            if math.prod(shape) and layout.snapshots(name):
                joined = _joined(layout, name, shape, dtype)
                dataset = file.create_virtual_dataset(name, joined, fillvalue=np.nan)
                dataset.attrs.update(layout.attributes(name))


def _joined(layout: Layout, name: str, shape: tuple[int, ...], dtype: np.dtype) -> Any:
    stored = layout.snapshots(name)
    joined = h5py.VirtualLayout((layout.runs, len(stored), *shape), dtype)
    for number in range(layout.n_segments):
        if held := layout.snapshots(name, layout.segment(number)):
            first, size = stored.index(held[0]), (layout.runs, len(held), *shape)
            joined[:, first : first + len(held)] = h5py.VirtualSource(
                segment_name(number), name, size
            )
    return joined
