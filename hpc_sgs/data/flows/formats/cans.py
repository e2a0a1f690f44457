"""CaNS's fields and checkpoints, in a folder with its geometry.out."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpc_sgs.data.flows.containers.base import NAMELESS, Container
from hpc_sgs.data.flows.containers.cans import (
    GEOMETRY,
    LOG,
    CansBinary,
    Geometry,
    geometry_in,
    logged_time,
)
from hpc_sgs.data.flows.containers.raw import RawBinary
from hpc_sgs.data.flows.formats import named
from hpc_sgs.data.flows.formats.cans_input import setup_beside
from hpc_sgs.data.flows.layout import Contents, Line, Request
from hpc_sgs.data.flows.small_files import numbers_in, read_text
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import exists, reading

# Its 3D fields, and its checkpoints.
_KINDS = (r"(ve[xyz]|[uvw])_fld_\d+\.(bin|h5)", r"fld(_\d+)?(_[uvw])?(_\d+)?\.(bin|h5)")


def velocity_files(paths: Sequence[Path]) -> list[Path]:
    """Those among `paths`, or that a folder, the log or an XDMF file stands for."""
    found: list[Path] = []
    for path in (k / "data" if k.is_dir() and exists(k / "data" / GEOMETRY) else k for k in paths):
        is_index = path.name == LOG or path.suffix in (".xmf", ".xdmf")
        if not exists((path if path.is_dir() else path.parent) / GEOMETRY):
            return [*paths]
        with reading(path):
            if path.is_dir():
                found += path.iterdir()
            elif is_index:
                names = re.findall(r"[\w.]+_fld_\d+\.(?:bin|h5)", read_text(path))
                found += [path.parent / name for name in names]
            else:
                found.append(path)
    kinds = ([path for path in found if re.fullmatch(kind, path.name)] for kind in _KINDS)
    return next(filter(None, kinds), [*paths])


def recognises(file: Container) -> bool:
    if not exists(file.path.parent / GEOMETRY):
        return False
    if file.encoding == RawBinary.encoding:  # of which --shape was given
        return file[NAMELESS].shape[:-4:-1] == geometry_in(file.path.parent).shape
    return file.encoding == CansBinary.encoding or any("fields/" in k for k in file.names())


def describe(file: Container, request: Request) -> Contents:
    folder = file.path.parent
    geometry, names = geometry_in(folder), request.field_names
    setup = setup_beside(folder.absolute(), *geometry)
    is_whole = NAMELESS in file and len(file.variable(NAMELESS).shape) == 4
    request = request.otherwise(
        velocity=names or named.usual_velocity(file, "fields/"),
        axes="czyx" if is_whole else "zyx",
        staggered="high",
        length=geometry.sides,
        wall_velocity=setup.wall_velocity,
    )
    lines = _lines(folder, geometry)
    walls = request.walls or setup.walls or "z" * bool(lines and lines[0][2].points)
    contents = named.describe(file, request._replace(walls=walls))
    snapshots = []
    for each in contents.snapshots:
        if each.fields[0].sides != geometry.shape:
            raise InputError(
                f"{each.path} is on {each.fields[0].sides} points, but {GEOMETRY} has "
                f"{geometry.shape}. It is of another run, a slice, or saved with nskip above 1."
            )
        time = logged_time(each.path) if each.time is None else each.time
        corner = each.corner if request.corner else (0.0,) * 3
        snapshots.append(each._replace(time=time, lines=lines or each.lines, corner=corner))
    return Contents(snapshots, setup.settings, contents.warnings + setup.warnings)


def _faces(folder: Path, geometry: Geometry) -> Array | None:
    """Along z, the only axis that CaNS stretches."""
    n, height = geometry.shape[2], geometry.sides[2]
    if exists(path := folder / "grid.bin"):  # widths at centres and faces, centres, upper faces
        with reading(path):
            content = path.read_bytes()
        dtype = {16 * n: "<f4", 32 * n: "<f8"}.get(len(content))
        faces = np.append(0.0, np.frombuffer(content, dtype)[3 * n :] if dtype else [])
    elif exists(path := folder / "grid.out"):  # a row for each cell, with a ghost at either end
        faces = np.array(numbers_in(path, read_text(path)))[1:-5:5]
    else:
        return None
    if len(faces) != n + 1 or not (np.diff(faces) > 0).all() or abs(faces[-1] / height - 1) > 1e-4:
        raise InputError(
            f"{path} does not hold the {n} cells from z = 0 to {height:g} that {GEOMETRY} gives, "
            "so it is cut short or of another run"
        )
    return faces * height / faces[-1]


def _lines(folder: Path, geometry: Geometry) -> tuple[tuple[Line, ...], ...]:
    """By component and axis."""
    if (faces := _faces(folder, geometry)) is None:
        return ()
    steps = np.divide(geometry.sides, geometry.shape).tolist()
    lines = [[Line(k * (1 + (c == a)) / 2, k) for a, k in enumerate(steps)] for c in range(3)]
    if not np.allclose(np.diff(faces), steps[2], rtol=1e-3, atol=0):
        centres = (faces[1:] + faces[:-1]) / 2
        for row, points in zip(lines, (centres, centres, faces[1:]), strict=True):
            row[2] = Line(float(points[0]), points=tuple(points.tolist()))
    return tuple(map(tuple, lines))
