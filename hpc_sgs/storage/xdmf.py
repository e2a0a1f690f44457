"""XDMF files, through which ParaView reads a dataset's snapshots where they lie."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.storage import files
from hpc_sgs.storage.layout import INDEX, Layout, segment_name, variable_name

# Each frame costs a kilobyte of XML, all of which ParaView parses before it shows any.
_MOST_FRAMES = 500
_STRESSES = ("h11", "h22", "h12")


def corner_arrays(layout: Layout) -> dict[str, tuple[Array, Mapping[str, str]]]:
    """The cells' corners, for the index. They let ParaView show the first axis along x."""
    arrays: dict[str, tuple[Array, Mapping[str, str]]] = {}
    for n in layout.meshes:
        line = np.linspace(0, layout.length, n + 1)
        corners = np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1)
        arrays[variable_name("corners", n)] = corners, {"units": "length", "axes": "i j component"}
    return arrays


def write_views(folder: Path, layout: Layout) -> None:
    """For each run, one file for each mesh and one for the particles."""
    for run in range(layout.runs):
        frames = _Frames(layout, run)
        for n in layout.meshes:
            frames.write(folder / f"run{run}_n{n}.xmf", frames.flow, n)
        if layout.n_particles:
            frames.write(folder / f"run{run}_particles.xmf", frames.particles, layout.n_particles)


def _numbers(values: Sequence[int]) -> str:
    return " ".join(map(str, values))


def _stored(parent: Element, place: str, shape: Sequence[int], precision: int) -> None:
    described = {"NumberType": "Float", "Precision": str(precision), "Format": "HDF"}
    SubElement(parent, "DataItem", described, Dimensions=_numbers(shape)).text = place


class _Frames:
    def __init__(self, layout: Layout, run: int) -> None:
        self._layout, self._run, self._variables = layout, run, layout.variables()

    def write(self, path: Path, fill: Callable[[Element, int, int], None], size: int) -> None:
        layout = self._layout
        root = Element("Xdmf", Version="2.0")
        domain = SubElement(root, "Domain")
        SubElement(domain, "Information", Name="format_version", Value=str(files.FORMAT_VERSION))
        series = SubElement(
            domain, "Grid", Name=path.stem, GridType="Collection", CollectionType="Temporal"
        )
        for snapshot in range(0, layout.n_snapshots, -(-layout.n_snapshots // _MOST_FRAMES)):
            grid = SubElement(series, "Grid", Name=f"snapshot {snapshot}", GridType="Uniform")
            SubElement(grid, "Time", Value=f"{snapshot * layout.interval:.12g}")
            fill(grid, snapshot, size)
        with files.replace_atomically(path) as draft:
            ElementTree.ElementTree(root).write(draft, "utf-8", xml_declaration=True)

    def flow(self, grid: Element, snapshot: int, n: int) -> None:
        SubElement(grid, "Topology", TopologyType="2DSMesh", Dimensions=_numbers((n + 1, n + 1)))
        corners = f"{INDEX}:/{variable_name('corners', n)}"
        _stored(SubElement(grid, "Geometry", GeometryType="XY"), corners, (n + 1, n + 1, 2), 8)
        shown = {"u": ("u_x", "u_y"), "subgrid_stress": _STRESSES if self._layout.subgrid else ()}
        for name, labels in shown.items():
            for component, label in enumerate(labels):
                field = SubElement(grid, "Attribute", Name=label, Center="Cell")
                self._slab(field, variable_name(name, n), snapshot, (component, 0, 0), (1, n, n))

    def particles(self, grid: Element, snapshot: int, count: int) -> None:
        SubElement(
            grid,
            "Topology",
            TopologyType="Polyvertex",
            NumberOfElements=str(count),
            NodesPerElement="1",
        )
        self._slab(
            SubElement(grid, "Geometry", GeometryType="XY"), "x", snapshot, (0, 0), (count, 2)
        )
        for component, label in enumerate(("v_x", "v_y")):
            field = SubElement(grid, "Attribute", Name=label, Center="Node")
            self._slab(field, "v", snapshot, (0, component), (count, 1))

    def _slab(
        self,
        parent: Element,
        name: str,
        snapshot: int,
        start: tuple[int, ...],
        count: tuple[int, ...],
    ) -> None:
        layout = self._layout
        number, place = divmod(snapshot, layout.segment_length)
        start, count = (self._run, place, *start), (1, 1, *count)
        slab = SubElement(parent, "DataItem", ItemType="HyperSlab", Dimensions=_numbers(count[-2:]))
        selection = SubElement(
            slab, "DataItem", Dimensions=f"3 {len(start)}", NumberType="Int", Format="XML"
        )
        selection.text = _numbers((*start, *[1] * len(start), *count))
        shape = (layout.runs, len(layout.segment(number)), *self._variables[name][0])
        _stored(slab, f"{segment_name(number)}:/{name}", shape, 4)
