"""The times of a file's snapshots."""

import numpy as np

from hpc_sgs.data.flows.containers.base import Container, number, text
from hpc_sgs.data.flows.layout import Request
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_USUAL_TIMES = ("time", "t", "dimensions/time", "meta/time", "Time", "times")


def times_of(
    file: Container, request: Request, samples: int, count: int
) -> tuple[Array | None, tuple[str, str]]:
    """By sample and index, and their units. The files of all components must agree on them."""
    holders: dict[Container, str] = {}
    for name in (*request.field_names, *request.positions):
        holders.setdefault(*file.source(name))
    found = []
    for holder, name in holders.items():
        has_axis = "t" in request.axes and name not in request.positions
        scale = holder.scale(name, request.axes.index("t")) if has_axis else None
        times, units = _own_times(holder, request.time, scale, (count, samples * count))
        if times is not None and count:
            if times.size not in (count, samples * count):
                raise InputError(f"{holder.path} has {count} snapshot(s), but {times.size} time(s)")
            found.append(
                (holder, np.broadcast_to(times.reshape(-1, count), (samples, count)), units)
            )
    if request.time and count and not found:
        raise InputError(f"{file.path} has no array {request.time}. It has {file.contents()}")
    for holder, times, units in found[1:]:
        if units == found[0][2] and not np.allclose(times, found[0][1], 1e-6, 0, equal_nan=True):
            k = np.argmax(abs(times - found[0][1]))
            raise InputError(
                f"{found[0][0].path} is at time {found[0][1].flat[k]:.7g}, but {holder.path}, "
                f"which goes with it, is at {times.flat[k]:.7g}. Give files of the same times."
            )
    return found[0][1:] if found else (None, ("", ""))


def _own_times(
    file: Container, given: str, scale: str | None, sizes: tuple[int, int]
) -> tuple[Array | None, tuple[str, str]]:
    for name in [given] if given else filter(None, (scale, *_USUAL_TIMES)):
        group, _, attribute = name.rpartition("/")
        values = np.asarray(file.attributes(group or "/").get(attribute))
        if file.has_numbers(name) and (given or np.prod(file[name].shape) in sizes):
            about = file[name].attributes
            units = text(about.get("units", "")), text(about.get("calendar", ""))
            return np.asarray(file[name].read(), float), units
        if values.dtype.kind in "iufSU" if given else number(values) is not None and 1 in sizes:
            return values.astype(float), ("", "")
    return None, ("", "")
