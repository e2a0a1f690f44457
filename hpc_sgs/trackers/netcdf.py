"""NetCDF trajectories after the CF conventions: padded arrays (trajectory, obs), or ragged ones."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import open_hdf5
from hpc_sgs.trackers.arrays import (
    Converter,
    as_points,
    library,
    reading_foreign,
    starts_with,
)
from hpc_sgs.trackers.headers import guess_places, read_header
from hpc_sgs.trackers.points import Points, Request, check_size
from hpc_sgs.trackers.text import TextFile

_EARTH_RADIUS = 6.371e6
# By `cf_role` or `standard_name`, or else by a variable's own name.
_ROLES = {
    "track": ("trajectory_id",),
    "t": ("time",),
    "x": ("projection_x_coordinate", "longitude", "lon"),
    "y": ("projection_y_coordinate", "latitude", "lat"),
    "z": ("height", "altitude"),
}
HAS_COLUMNS = True


def recognises(file: Path | TextFile) -> bool:
    if not isinstance(file, Path):
        return False
    if not h5py.is_hdf5(file):
        return starts_with(file, b"CDF")
    with reading_foreign(file), open_hdf5(file) as content:
        marked = {"_NCProperties", "featureType"} & set(content.attrs)
        return bool(marked) or any("_Netcdf4Dimid" in each.attrs for each in content.values())


def read(paths: list[Path], request: Request) -> list[Points]:
    converter, parts = Converter(request), []
    for path in paths:
        if starts_with(path, b"CDF\x05"):
            raise InputError(f"{path} is CDF-5. Convert it with `nccopy -k netCDF-4`.")
        xarray, engine = library("xarray", path), "h5netcdf" if h5py.is_hdf5(path) else "scipy"
        library(engine, path)
        undecoded = {"decode_times": False, "decode_timedelta": False}
        with reading_foreign(path), xarray.open_dataset(path, engine=engine, **undecoded) as data:
            parts.append(_read(data, path, request, converter))
    return parts


def _read(data: Any, path: Path, request: Request, converter: Converter) -> Points:
    roles = _roles(data) | request.columns
    if "track" not in roles and (dimension := _dimension_of_tracks(data)):
        data, roles["track"] = data.assign_coords({dimension: data[dimension]}), dimension
    names = [str(name) for name, variable in data.variables.items() if variable.ndim]
    if roles.get("track") in data.variables and roles["track"] not in names:
        names.append(roles["track"])  # a file of one trajectory
    units = [_unit(data.variables[name]) for name in names]
    roles = {r: name for r, name in roles.items() if r in request.columns or name in names}
    header = read_header(names, dataclasses.replace(request, columns=roles), str(path), units)
    position = data.variables[names[header.places[request.axes[0]]]]
    check_size(position.size, [path])
    seen = np.isfinite(position.values.ravel())  # the rest is padding

    def column(name: str) -> Array:
        values = _for_each_sample(data, name, position, path)[seen]
        return 24.0 * values if _is_in_days(data.variables[name]) else values

    piece, notes = converter.piece(path, header, column), []
    degrees = {a: units[header.places[a]] == "degrees" for a in request.axes}
    if degrees.get("x") and degrees.get("y") and not {"x", "y"} & request.columns.keys():
        east, north = (f"x{request.axes.index(axis)}" for axis in "xy")
        if len(piece[north]) and np.nanmax(np.abs(piece[north])) <= 90:
            piece[east], piece[north] = _in_metres(piece[east], piece[north])
            header.units["x"] = "m"
            notes.append(
                "longitude and latitude were projected to metres. If they are lengths already, "
                f"give --columns x={roles['x']},y={roles['y']}."
            )
    points = as_points("NetCDF", path, header, [piece])
    points.notes += notes
    return points


def _roles(data: Any) -> dict[str, str]:
    names = [str(name) for name in data.variables]
    roles = {role: names[k] for role, k in guess_places(names).items()}
    for role, meanings in _ROLES.items():
        for name, variable in data.variables.items():
            said = variable.attrs.get("cf_role") or variable.attrs.get("standard_name") or name
            if str(said).lower() in meanings and (role == "track" or role not in roles):
                roles[role] = name
    return roles


def _dimension_of_tracks(data: Any) -> str | None:
    for variable in data.variables.values():
        if "sample_dimension" in variable.attrs:
            return variable.dims[0]
        if "instance_dimension" in variable.attrs:
            return variable.attrs["instance_dimension"]
    return next((d for d in data.dims if re.match("traj|track|part|drifter", d.lower())), None)


def _is_in_days(variable: Any) -> bool:
    return bool(re.match(r"(days?|d)\b", str(variable.attrs.get("units", ""))))


def _unit(variable: Any) -> str:
    unit = str(variable.attrs.get("units", "")).partition(" since ")[0]
    if unit.startswith("degree"):
        return "degrees"
    return "h" if _is_in_days(variable) else "" if unit == "1" else unit


def _for_each_sample(data: Any, name: str, position: Any, path: Path) -> Array:
    variable = data.variables[name]
    if set(variable.dims) <= set(position.dims):
        return variable.set_dims(dict(position.sizes)).transpose(*position.dims).values.ravel()
    for link in data.variables.values():
        if (link.dims, (link.attrs.get("sample_dimension"),)) == (variable.dims, position.dims):
            if link.values.sum() == position.size:
                return np.repeat(variable.values, link.values.astype(int))
        elif (link.dims, (link.attrs.get("instance_dimension"),)) == (position.dims, variable.dims):
            return variable.values[link.values.astype(int)]
    raise InputError(
        f"{path}: {name} is over {variable.dims} and the positions are over {position.dims}, and "
        "no count or index of a ragged array relates the two"
    )


def _in_metres(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """On a plane that is true to scale at the mean latitude."""
    longitude = longitude[0] + (longitude - longitude[0] + 180) % 360 - 180
    shrinkage = np.cos(np.radians(np.nanmean(latitude)))
    return _EARTH_RADIUS * shrinkage * np.radians(longitude), _EARTH_RADIUS * np.radians(latitude)
