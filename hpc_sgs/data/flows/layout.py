"""Where a file keeps its snapshots, and what their numbers mean."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.physics import Array


class Request(NamedTuple):
    """What the user says of the files. A `*` in a name stands for a step's number."""

    velocity: tuple[str, ...] = ()
    vorticity: str = ""
    # A letter for each: s(ample), t(ime), c(omponent), x, y, z.
    axes: str = ""
    # "low" or "high": the face of its cell on which a component lives.
    staggered: str = ""
    time: str = ""
    length: float | None = None
    positions: tuple[str, ...] = ()
    particle_velocity: tuple[str, ...] = ()

    def otherwise(self, **usual: Any) -> Self:
        """With a format's own answers to what the user left open."""
        if self.velocity or self.vorticity:
            usual = {k: v for k, v in usual.items() if k not in ("velocity", "vorticity")}
        return self._replace(**{k: v for k, v in usual.items() if not getattr(self, k)})


class Snapshot(NamedTuple):
    """One instant in a file. Its `request` leaves nothing open that the file can settle."""

    path: Path
    request: Request
    n: int
    # Along the axes s and t, where there are any.
    place: Mapping[str, int]
    time: float | None
    # The coordinates of the box's corner, from which particles are measured.
    corner: tuple[float, ...]

    @property
    def dimensions(self) -> int:
        return len(self.corner)

    @property
    def label(self) -> str:
        time = "" if self.time is None else f" at time {self.time:g}"
        index = f" at index {self.place['t']}" if "t" in self.place else ""
        sample = f", sample {self.place['s']}" if "s" in self.place else ""
        return f"{self.path}{time or index}{sample}"

    @property
    def offsets(self) -> Array:
        """(component, axis): where each component's points stand in their cells."""
        d, side = self.dimensions, self.request.staggered
        return velocity_offsets(d) + np.eye(d) * (side == "high") if side else np.zeros((d, d))


class Contents(NamedTuple):
    """What a format makes of one file."""

    snapshots: list[Snapshot]
    # By their keys in a config.
    settings: Mapping[str, Any] = {}
    # What the files have and our LES does not.
    warnings: tuple[str, ...] = ()
    # A steady force (2, m, m) at the points (i, j) L / m.
    force: Array | None = None
