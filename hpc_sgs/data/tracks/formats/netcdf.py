"""NetCDF trajectories after the CF conventions: padded arrays (trajectory, obs), or ragged ones."""

import contextlib
import dataclasses
import re
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from hpc_sgs.data.tracks.formats.arrays import (
    Converter,
    as_points,
    reading_foreign,
    starts_with,
)
from hpc_sgs.data.tracks.formats.headers import guess_places, read_header
from hpc_sgs.data.tracks.formats.points import Points, Request, check_size
from hpc_sgs.data.unit_names import SECONDS
from hpc_sgs.data.valid_range import LIMITS, masked_outside
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import open_hdf5

_EARTH_RADIUS = 6.371e6
# By `cf_role` or `standard_name`, or else by a variable's own name.
_ROLES = {
    "track": ("trajectory_id",),
    "t": ("time",),
    "x": ("projection_x_coordinate", "longitude", "lon"),
    "y": ("projection_y_coordinate", "latitude", "lat"),
    "z": ("height", "altitude"),
}


def recognises(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return starts_with(path, b"CDF")
    with reading_foreign(path), open_hdf5(path) as content:
        marked = {"_NCProperties", "featureType"} & set(content.attrs)
        return bool(marked) or any("_Netcdf4Dimid" in each.attrs for each in content.values())


def read(paths: list[Path], request: Request) -> list[Points]:
    import xarray  # slow to load, and only this format needs it

    converter, parts, origins = Converter(request), [], list[Any]()
    for path in paths:
        if starts_with(path, b"CDF\x05"):
            raise InputError(f"{path} is CDF-5. Convert it with `nccopy -k netCDF-4`.")
        engine = "h5netcdf" if h5py.is_hdf5(path) else "scipy"
        undecoded: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
        with reading_foreign(path), xarray.open_dataset(path, engine=engine, **undecoded) as data:
            parts.append(_read(_within_limits(data), path, request, converter, origins))
    return parts


def _within_limits(data: Any) -> Any:
    for name, each in list(data.variables.items()):
        if each.attrs.keys() & LIMITS and name not in data.dims:
            stored = np.dtype(each.encoding.get("dtype", each.dtype))
            values = masked_outside(each.values, each.encoding | each.attrs, stored)
            data = data.assign({name: each.copy(data=values)})
    return data


def _read(
    data: Any, path: Path, request: Request, converter: Converter, origins: list[Any]
) -> Points:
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
        return _for_each_sample(data, name, position, path)[seen]

    piece, notes = converter.piece(path, header, column), []
    if "t" in piece and (clock := _clock(data.variables[names[header.places["t"]]])):
        origin, seconds = clock
        origins.append(origin)
        header.units["t"] = unit = min(SECONDS, key=lambda u: abs(np.log(SECONDS[u] / seconds)))
        since_first = _seconds(origin - origins[0])
        piece["t"] = piece["t"] * (seconds / SECONDS[unit]) + since_first / SECONDS[unit]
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


def _clock(time: Any) -> tuple[Any, float] | None:
    """The date at a time of 0, and the seconds in one unit, if the unit is known.

    Only 0 and 1 are decoded, since dates would round the times of a fast camera.
    """
    import xarray

    unit, calendar = str(time.attrs.get("units", "")), time.attrs.get("calendar", "standard")
    # A unit with no origin is a duration, and any origin serves.
    for since in (unit, f"{unit.partition(' since ')[0]} since 2000-01-01"):
        probe = xarray.Dataset({"t": ("n", [0, 1], {"units": since, "calendar": calendar})})
        with contextlib.suppress(ValueError, OverflowError), warnings.catch_warnings():
            warnings.simplefilter("ignore", xarray.SerializationWarning)
            dates = xarray.decode_cf(probe, decode_timedelta=False).t.values
            if dates.dtype.kind in "MO":
                return dates[0], _seconds(dates[1] - dates[0])
    return None


def _seconds(span: Any) -> float:
    return float(pd.Timedelta(span) / pd.Timedelta(1, "s"))


def _unit(variable: Any) -> str:
    unit = str(variable.attrs.get("units", "")).partition(" since ")[0]
    return "degrees" if unit.startswith("degree") else "" if unit == "1" else unit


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
