"""A prediction's snapshots: netCDF-4 files for xarray, and XDMF files for ParaView."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import h5py
import numpy as np

from hpc_sgs.geometry import curl, curl_planes, shifted
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.storage import files
from hpc_sgs.storage.new_hdf5 import new_hdf5
from hpc_sgs.storage.xdmf import data_item, numbers, time_series

KIND, LAST = "snapshot", "last.h5"
# The arrays from which a run can start.
FACE_VELOCITY, POSITION, VELOCITY = "u", "particle_position", "particle_velocity"
CARRIED, SPECIES = "particle_closure_state", "particle_species"


def step_name(step: int) -> str:
    return f"step_{step:09d}.h5"


def _at_centres(fields: Array, offset_along: list[tuple[int, ...]]) -> Array:
    """As ParaView wants them: x varies fastest among the cells, and the components come last."""
    centred = []
    for field, axes in zip(fields, offset_along, strict=True):
        for axis in axes:
            field = (field + shifted(field, 1, axis - field.ndim)) / 2
        centred.append(field)
    return np.stack(centred).T


def _curl_between_walls(centred: Array, grid: Grid) -> Array:
    """By central differences of a velocity that `_at_centres` gave, and laid out like it."""
    u, wall = centred.T, grid.axes[WALL_AXIS]

    def slope(c: int, d: int) -> Array:
        if d != WALL_AXIS:
            return (np.roll(u[c], -1, d) - np.roll(u[c], 1, d)) / (2 * grid.spacings[d])
        y = np.r_[0, wall.points(0.5), wall.length]
        return np.gradient(np.pad(u[c], ((0, 0), (1, 1), (0, 0))), y, axis=d)[:, 1:-1]

    return np.array([slope(d, c) - slope(c, d) for c, d in curl_planes(3)], u.dtype).T


def _variables(state: State, physics: Physics) -> dict[str, tuple[Array, list[str], str, str]]:
    """Each one's values, axes, units and description."""
    d, (u, v, x) = physics.dimensions, state
    cells, faces = [*"xyz"[:d]][::-1], ["component", *"ijk"[:d]]
    velocity = _at_centres(u, [(c,) for c in range(d)])
    if physics.walls:
        vorticity = _curl_between_walls(velocity, physics.grid)
    else:
        vorticity = _at_centres(curl(u, physics.length), [*curl_planes(d)])
    found = {
        "velocity": (
            velocity,
            [*cells, "component"],
            "{length} {time}-1",
            "resolved velocity at the cells' centres",
        ),
        "vorticity": (
            vorticity if vorticity.shape[-1] > 1 else vorticity[..., 0],
            cells + ["component"] * (vorticity.shape[-1] > 1),
            "{time}-1",
            "resolved vorticity at the cells' centres",
        ),
        FACE_VELOCITY: (u, faces, "{length} {time}-1", "resolved velocity on the cells' faces"),
    }
    if len(x):
        found[POSITION] = x, ["particle", "component"], "{length}", "position"
        found[VELOCITY] = v, ["particle", "component"], "{length} {time}-1", "velocity"
    if len(x) and physics.species:
        numbers = np.arange(len(physics.species), dtype=x.dtype).repeat(
            len(x) // len(physics.species)
        )
        found[SPECIES] = numbers, ["particle"], "", "number of the species"
    return found


def write_snapshot(
    path: Path,
    state: State,
    carried: Array,
    physics: Physics,
    step: int,
    units: Mapping[str, str],
    attributes: Mapping[str, Any],
) -> None:
    """`carried` has the closure's own variables on the particles, and may be empty."""
    variables = _variables(state, physics)
    if carried.size:
        variables[CARRIED] = carried.T, ["particle", "component"], "", "the closure's own variables"
    centres = {name: axis.points(0.5) for name, axis in zip("xyz", physics.grid.axes, strict=False)}

    def label(array: h5py.Dataset, unit: str) -> None:
        if unit and units.keys() >= {"length", "time"}:
            array.attrs["units"] = unit.format(**units)

    with files.replace_atomically(path) as draft, new_hdf5(draft) as file:
        files.describe(file, KIND)
        if physics.walls:
            file.attrs["stretch"] = physics.stretch
        file.attrs.update(attributes, length=physics.length, step=step)
        label(file.create_dataset("time", data=step * physics.dt), "{time}")
        for name, (values, axes, unit, meaning) in variables.items():
            array = file.create_dataset(name, data=values, fletcher32=True)
            array.attrs.update(long_name=meaning, coordinates="time")
            label(array, unit)
            for dimension, axis, size in zip(array.dims, axes, values.shape, strict=True):
                if axis not in file:
                    is_place = axis in centres
                    file[axis] = centres[axis] if is_place else np.arange(size, dtype=np.int32)
                    file[axis].make_scale(axis)
                    label(file[axis], "{length}" * is_place)
                dimension.attach_scale(file[axis])


def write_views(
    folder: Path,
    times: Mapping[str, float],
    physics: Physics,
    count: int,
    precision: int,
    seeding: float = 0.0,
) -> None:
    """flow.xmf and particles.xmf, for the snapshots whose names and times are given.

    Those before the time of the `seeding` have no particles.
    """
    d, names = physics.dimensions, [*times]
    # A 2D flow is shown as one layer of cells, since ParaView would lay a 2D mesh across x.
    cells, origin = [1] * (3 - d) + [*physics.shape[::-1]], [-physics.spacing] * (3 - d) + [0.0] * d

    def attribute(grid: Element, name: str, place: str, shape: list[int], centre: str) -> None:
        kind = "Vector" if shape[-1] > 1 else "Scalar"
        item = SubElement(grid, "Attribute", Name=name, AttributeType=kind, Center=centre)
        data_item(item, place, shape if shape[-1] > 1 else shape[:-1], precision)

    def flow(grid: Element, number: int) -> None:
        corners = numbers([size + 1 for size in cells])
        kinds, lines = ("3DCoRectMesh", "ORIGIN_DXDYDZ"), [origin, [physics.spacing] * 3]
        if physics.walls:
            kinds, lines = ("3DRectMesh", "VXVYVZ"), [k.faces.tolist() for k in physics.grid.axes]
        SubElement(grid, "Topology", TopologyType=kinds[0], Dimensions=corners)
        geometry = SubElement(grid, "Geometry", GeometryType=kinds[1])
        for values in lines:
            described = {"Dimensions": str(len(values)), "Precision": "8", "Format": "XML"}
            SubElement(geometry, "DataItem", described).text = numbers(values)
        for name, components in (("velocity", d), ("vorticity", len(curl_planes(d)))):
            attribute(grid, name, f"{names[number]}:/{name}", [*cells, components], "Cell")

    def particles(grid: Element, number: int) -> None:
        points = {"NumberOfElements": str(count), "NodesPerElement": "1"}
        SubElement(grid, "Topology", points, TopologyType="Polyvertex")
        geometry = SubElement(grid, "Geometry", GeometryType="XYZ"[:d])
        data_item(geometry, f"{names[number]}:/{POSITION}", [count, d], precision)
        attribute(grid, "velocity", f"{names[number]}:/{VELOCITY}", [count, d], "Node")
        if physics.species:
            attribute(grid, "species", f"{names[number]}:/{SPECIES}", [count, 1], "Node")

    time_series(folder / "flow.xmf", dict(enumerate(times.values())), flow)
    seeded = {k: time for k, time in enumerate(times.values()) if time >= seeding}
    if count and seeded:
        time_series(folder / "particles.xmf", seeded, particles)
