"""XDMF files, through which ParaView reads a dataset's snapshots where they lie."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hpc_sgs.geometry import stress_pairs
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array
from hpc_sgs.storage import files
from hpc_sgs.storage.layout import INDEX, Layout, mesh_name, segment_name, variable_name

# Each frame costs a kilobyte of XML, all of which ParaView parses before it shows any.
_MOST_FRAMES = 500


def corner_arrays(layout: Layout) -> dict[str, tuple[Array, Mapping[str, str]]]:
    """The cells' corners, for the index. They let ParaView show the first axis along x."""
    arrays: dict[str, tuple[Array, Mapping[str, str]]] = {}
    for n in layout.meshes:
        lines = (axis.faces for axis in layout.grid(n).axes)
        corners = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
        axes = " ".join([*"ijk"[: layout.dimensions], "component"])
        arrays[variable_name("corners", n)] = corners, {"units": "length", "axes": axes}
    return arrays


def write_views(folder: Path, layout: Layout) -> None:
    """For each run, one file for each mesh and one for each kind of particle."""
    for run in range(layout.runs):
        frames = _Frames(layout, run)
        for n in layout.meshes:
            frames.write(folder / f"run{run}_{mesh_name(n)}.xmf", frames.flow, n)
        for species in range(layout.species if layout.n_particles else 0):
            frames.write(
                folder / f"run{run}_particles{species or ''}.xmf", frames.particles, species
            )


def numbers(values: Sequence[float]) -> str:
    return " ".join(map(str, values))


def data_item(parent: Element, place: str, shape: Sequence[int], precision: int) -> None:
    described = {"NumberType": "Float", "Precision": str(precision), "Format": "HDF"}
    SubElement(parent, "DataItem", described, Dimensions=numbers(shape)).text = place


def time_series(
    path: Path, times: Mapping[int, float], fill: Callable[[Element, int], None]
) -> None:
    """Write a file with a grid for each snapshot, which fill(grid, snapshot) describes."""
    root = Element("Xdmf", Version="2.0")
    domain = SubElement(root, "Domain")
    SubElement(domain, "Information", Name="format_version", Value=str(files.FORMAT_VERSION))
    series = SubElement(
        domain, "Grid", Name=path.stem, GridType="Collection", CollectionType="Temporal"
    )
    for snapshot, time in times.items():
        grid = SubElement(series, "Grid", Name=f"snapshot {snapshot}", GridType="Uniform")
        SubElement(grid, "Time", Value=f"{time:.12g}")
        fill(grid, snapshot)
    files.write_bytes(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))


class _Frames:
    def __init__(self, layout: Layout, run: int) -> None:
        self._layout, self._run, self._variables = layout, run, layout.variables()
        self._axes = "xyz"[: layout.dimensions]

    def write(self, path: Path, fill: Callable[[Element, int, Any], None], which: Any) -> None:
        stored = self._layout.snapshots("u")
        times = {k: k * self._layout.interval for k in stored[:: -(-len(stored) // _MOST_FRAMES)]}
        time_series(path, times, lambda grid, snapshot: fill(grid, snapshot, which))

    def flow(self, grid: Element, snapshot: int, n: PerAxis) -> None:
        d, corners = len(self._axes), f"{INDEX}:/{variable_name('corners', n)}"
        cells = self._layout.grid(n).shape
        points = [count + 1 for count in cells]
        SubElement(grid, "Topology", TopologyType=f"{d}DSMesh", Dimensions=numbers(points))
        geometry = SubElement(grid, "Geometry", GeometryType=self._axes.upper())
        data_item(geometry, corners, [*points, d], 8)
        shown = {"u": [f"u_{axis}" for axis in self._axes]}
        if self._layout.subgrid:
            shown["subgrid_stress"] = [f"h{a + 1}{b + 1}" for a, b in stress_pairs(d)]
        for name, labels in shown.items():
            for component, label in enumerate(labels):
                field = SubElement(grid, "Attribute", Name=label, Center="Cell")
                self._slab(
                    field, variable_name(name, n), snapshot, (component, *[0] * d), (1, *cells)
                )

    def particles(self, grid: Element, snapshot: int, species: int) -> None:
        count, (v, x) = self._layout.n_particles, (variable_name(name, 0, species) for name in "vx")
        SubElement(
            grid,
            "Topology",
            TopologyType="Polyvertex",
            NumberOfElements=str(count),
            NodesPerElement="1",
        )
        geometry = SubElement(grid, "Geometry", GeometryType=self._axes.upper())
        self._slab(geometry, x, snapshot, (0, 0), (count, len(self._axes)))
        for component, axis in enumerate(self._axes):
            field = SubElement(grid, "Attribute", Name=f"v_{axis}", Center="Node")
            self._slab(field, v, snapshot, (0, component), (count, 1))

    def _slab(
        self,
        parent: Element,
        name: str,
        snapshot: int,
        start: tuple[int, ...],
        count: tuple[int, ...],
    ) -> None:
        layout = self._layout
        number, shown = snapshot // layout.segment_length, count[len(count) > 2 :]
        held = layout.snapshots(name, layout.segment(number))
        start, count = (self._run, held.index(snapshot), *start), (1, 1, *count)
        slab = SubElement(parent, "DataItem", ItemType="HyperSlab", Dimensions=numbers(shown))
        selection = SubElement(
            slab, "DataItem", Dimensions=f"3 {len(start)}", NumberType="Int", Format="XML"
        )
        selection.text = numbers((*start, *[1] * len(start), *count))
        shape = (layout.runs, len(held), *self._variables[name][0])
        data_item(slab, f"{segment_name(number)}:/{name}", shape, 4)
