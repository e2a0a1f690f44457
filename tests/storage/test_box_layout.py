"""The layout of a dataset whose box has unequal sides."""

import h5py
import pytest

from hpc_sgs.storage.dataset_writer import write_index
from hpc_sgs.storage.layout import INDEX, Layout


def layout_of(meshes, length):
    return Layout(1, 3, 5, meshes, False, 0.1, length, dimensions=3)


@pytest.mark.parametrize(
    ("meshes", "length", "version", "name", "cells", "shells"),
    [
        ([8, [6, 6, 6]], [0.3, 0.3, 0.3], 2, "n6", (6, 6, 6), 4),
        ([8, [12, 6, 6]], [0.6, 0.3, 0.3], 3, "n12x6x6", (12, 6, 6), 4),
        ([8], [0.6, 0.3, 0.3], 3, "n8", (8, 8, 8), 3),
        ([[4, 6, 8]], 0.3, 3, "n4x6x8", (4, 6, 8), 3),
    ],
)
def test_a_layout_comes_back_from_its_file(meshes, length, version, name, cells, shells, tmp_path):
    layout = layout_of(meshes, length)
    write_index(tmp_path, layout, {}, {}, "")
    with h5py.File(tmp_path / INDEX) as file:
        assert Layout.from_attributes(dict(file.attrs)) == layout
        assert file.attrs["format_version"] == version
        assert file[f"{name}/u"].shape == (1, 3, 3, *cells)
        assert file[f"{name}/E_u"].shape == (1, 3, shells)
