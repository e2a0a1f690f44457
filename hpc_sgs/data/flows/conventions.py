"""NetCDF's conventions for missing values, packing and time, as xarray decodes them."""

import datetime
import functools
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.valid_range import masked_outside
from hpc_sgs.physics import Array

_MARKS, _PACKING = ("_FillValue", "missing_value"), ("scale_factor", "add_offset")
# What NetCDF puts where nothing was written, in a variable without a _FillValue of its own.
DEFAULT_FILL = 9.969209968386869e36
_EPOCH = "1970-01-01"


def _decode(values: Array, attributes: Mapping[str, Any], is_time: bool) -> Array:
    import xarray  # which most files are spared

    data = xarray.Dataset(
        {"values": ([f"axis{k}" for k in range(values.ndim)], values, attributes)}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xarray.SerializationWarning)
        return xarray.decode_cf(data, decode_times=is_time, decode_timedelta=False)["values"].values


def decoded(values: Array, attributes: Mapping[str, Any]) -> Array:
    """Unpacked, with NaN for what is marked as missing or lies outside its valid range."""
    return masked_outside(_unpacked(values, attributes), attributes, values.dtype)


def _unpacked(values: Array, attributes: Mapping[str, Any]) -> Array:
    given = {k: np.ravel(attributes[k]) for k in (*_MARKS, *_PACKING) if k in attributes}
    given = {k: v for k, v in given.items() if v.dtype.kind in "iuf" and not np.isnan(v).all()}
    coding: dict[str, Any] = {k: float(v[0]) if k in _PACKING else v for k, v in given.items()}
    if values.dtype.kind == "f":  # a mark may have been saved in another precision
        with np.errstate(over="ignore"):
            coding |= {k: given[k].astype(values.dtype) for k in _MARKS if k in given}
    elif attributes.get("_Unsigned") in ("true", b"true"):
        coding["_Unsigned"] = "true"
    if not coding:
        return values
    return _decode(values.astype(values.dtype.newbyteorder("="), copy=False), coding, False)


class Clock(NamedTuple):
    """In whole nanoseconds, since seconds from a distant origin would lose digits."""

    unit: int
    origin: int | None


@functools.cache
def clock_of(units: str, calendar: str) -> Clock | None:
    """None for units that are not those of a time, such as "turnovers"."""
    unit, since, origin = units.strip().partition(" since ")
    unit = {"us": "microseconds", "µs": "microseconds", "ns": "nanoseconds"}.get(unit, unit)
    given = {"units": f"{unit} since {origin or _EPOCH}", "calendar": calendar or "standard"}
    try:
        start, later = _decode(np.arange(2), given, True)
    except (ValueError, OverflowError):
        return None
    if isinstance(start, np.datetime64):
        spans = np.array([later - start, start - np.datetime64(_EPOCH)], "m8[ns]")
        step, since_epoch = spans.astype(np.int64).tolist()
    elif hasattr(start, "calendar"):
        epoch = start.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        microsecond = datetime.timedelta(microseconds=1)
        step, since_epoch = (1000 * (k // microsecond) for k in (later - start, start - epoch))
    else:
        return None
    return Clock(step, since_epoch if since else None)
