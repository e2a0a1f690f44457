"""Where files keep their snapshots, and what their numbers mean."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import Grid, PerAxis, box, channel, short_form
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
    # Of a channel: the axis across its walls, what holds that axis's coordinates, the speed of the
    # walls along the stream, and the stretch of the LES meshes.
    walls: str = ""
    heights: str = ""
    wall_velocity: float = 0.0
    stretch: float | None = None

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


class Line(NamedTuple):
    """An array's coordinates along one axis. `step` is 0 if they are stretched or only numbered."""

    lowest: float = 0.0
    step: float = 0.0
    is_falling: bool = False
    unit: str = ""
    # If they are stretched, all of them, rising.
    points: tuple[float, ...] = ()

    @property
    def is_known(self) -> bool:
        return bool(self.step or self.points)

    def coordinates(self, count: int) -> Array:
        return np.array(self.points or self.lowest + np.arange(count) * (self.step or 1))


class Channel(NamedTuple):
    """What a snapshot between walls has besides. Heights are from the lower wall."""

    # The files' axes along the stream, across the walls and along the span.
    axes: tuple[int, int, int]
    # The faces of its cells, and the planes of the components along the walls.
    faces: tuple[float, ...]
    points: tuple[float, ...]
    wall_velocity: float = 0.0
    # Of one snapshot: the bulk velocity, and the mean shear rate at the walls.
    bulk_velocity: float = 0.0
    shear: float = 0.0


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
    # For each of `fields`, along the files' axes.
    lines: tuple[tuple[Line, ...], ...]
    # The survey sets these: the cells along each axis, and the number that --leave-out takes.
    shape: tuple[int, ...] = ()
    number: int = 0
    # If it has walls, the survey turns its fields, sides, cells and corner to our axes.
    channel: Channel | None = None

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
    def sides(self) -> Array:
        return np.broadcast_to(self.request.length or 1.0, self.dimensions)

    @property
    def proportions(self) -> Array:
        """Each side of the box, divided by the shortest."""
        return self.sides / self.sides.min()

    def in_files_order(self, values: Any) -> list[Any]:
        """One for each of our axes, put in the order of the files' x, y and z."""
        order = np.argsort(self.channel.axes) if self.channel else range(self.dimensions)
        return [values[axis] for axis in order]

    def grid(self, mesh: PerAxis) -> Grid:
        """An LES mesh in the box, whose shortest side counts as 1."""
        if self.channel:
            return channel(mesh, tuple(self.proportions.tolist()), self.request.stretch or 0.0)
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
        side = side and ("low" if self.channel else side)  # see `channel.planes`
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
