"""Where files keep their snapshots, and what their numbers mean."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import Grid, PerAxis, box, short_form
from hpc_sgs.physics import Array


def listed(length: PerAxis, digits: int = 6) -> str:
    """The box's sides as --length takes them."""
    return ",".join(np.ravel(short_form(tuple(f"{side:.{digits}g}" for side in np.ravel(length)))))


class Raw(NamedTuple):
    """What a raw binary can't say of itself. The last axis runs fastest."""

    shape: tuple[int, ...]
    dtype: str = ""
    # The bytes before the array. If this is given, anything may follow the array too.
    offset: int | None = None


class Request(NamedTuple):
    """What the user says of the files. A `*` in a name stands for a step's number."""

    velocity: tuple[str, ...] = ()
    vorticity: str = ""
    # A letter for each: s(ample), t(ime), c(omponent), x, y, z, or 1 for one of a single level.
    axes: str = ""
    # The axes along which the coordinate falls.
    falling: str = ""
    # "low" or "high": the face of its cell on which a component lives.
    staggered: str = ""
    time: str = ""
    # The box's side, or one for each axis.
    length: PerAxis = None
    corner: tuple[float, ...] = ()
    positions: tuple[str, ...] = ()
    particle_velocity: tuple[str, ...] = ()
    raw: Raw | None = None

    @property
    def field_names(self) -> tuple[str, ...]:
        return (self.vorticity,) if self.vorticity else self.velocity

    def otherwise(self, **usual: Any) -> Self:
        """With a format's own answers to what the user left open."""
        if self.field_names:
            usual = {k: v for k, v in usual.items() if k not in ("velocity", "vorticity")}
        return self._replace(**{k: v for k, v in usual.items() if not getattr(self, k)})


class Stored(NamedTuple):
    """An array in a file. The letters are those of `Request`."""

    path: Path
    name: str
    shape: tuple[int, ...]
    axes: str = ""
    falling: str = ""

    @property
    def sides(self) -> tuple[int, ...]:
        """The number of points along x, y and any z."""
        return tuple(self.shape[self.axes.index(axis)] for axis in "xyz" if axis in self.axes)


class Snapshot(NamedTuple):
    """One instant. Its `request` leaves nothing open that the files can settle."""

    request: Request
    fields: tuple[Stored, ...]
    # The arrays of the positions, and those of the velocities.
    particles: tuple[tuple[Stored, ...], ...]
    # Along the axes s and t, where there are any.
    place: Mapping[str, int]
    time: float | None
    # NetCDF's `units` and `calendar` of the time.
    time_units: tuple[str, str]
    # The coordinates of the box's corner, from which particles are measured.
    corner: tuple[float, ...]
    # Along each axis that has coordinates.
    spacings: tuple[float, ...]
    # The survey sets these: the cells along each axis, and the number that --leave-out takes.
    shape: tuple[int, ...] = ()
    number: int = 0

    @property
    def path(self) -> Path:
        return self.fields[0].path

    @property
    def paths(self) -> list[Path]:
        return [*dict.fromkeys(k.path for part in (self.fields, *self.particles) for k in part)]

    @property
    def dimensions(self) -> int:
        return len(self.corner)

    @property
    def proportions(self) -> Array:
        """Each side of the box, divided by the shortest."""
        sides = np.broadcast_to(self.request.length or 1.0, self.dimensions)
        return sides / sides.min()

    def grid(self, mesh: PerAxis) -> Grid:
        """An LES mesh in the box, whose shortest side counts as 1."""
        return box(mesh, tuple(self.proportions.tolist()), self.dimensions)

    @property
    def label(self) -> str:
        time = "" if self.time is None else f" at time {self.time:.7g}"
        index = f"index {self.place['t']}" if "t" in self.place else ""
        index = index and (f" ({index})" if time else f" at {index}")
        sample = f", sample {self.place['s']}" if "s" in self.place else ""
        return f"{self.path}{time}{index}{sample}"

    @property
    def offsets(self) -> Array:
        """(component, axis): where each component's points stand in their cells."""
        d, side = self.dimensions, self.request.staggered
        return velocity_offsets(d) + np.eye(d) * (side == "high") if side else np.zeros((d, d))

    def refusal(self, finding: str) -> InputError:
        """For values that no flow has."""
        raw = " If the binary is misread, check --shape, --offset and --dtype (>f8 is big-endian)."
        return InputError(
            f"{self.label} {finding}. --leave-out {self.number} imports the other snapshots."
            + raw * bool(self.request.raw)
        )


class Contents(NamedTuple):
    """What a format makes of one file."""

    snapshots: list[Snapshot]
    # By their keys in a config.
    settings: Mapping[str, Any] = {}
    # What the files have and our LES does not.
    warnings: tuple[str, ...] = ()
    # A steady force (2, m, m) at the points (i, j) L / m.
    force: Array | None = None
    # By key, the meaning of settings that this solver has, and whose values were not found.
    unknown: Mapping[str, str] = {}
