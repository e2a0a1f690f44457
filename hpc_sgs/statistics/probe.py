"""What an instrument sees of a state: perhaps only some particles, perhaps through a taper."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import Grid, PerAxis
from hpc_sgs.physics import Array, State

_PARZEN_RMS = (151 / 560) ** 0.5


def parzen(turns: Array) -> tuple[Array, Array]:
    """The cubic Parzen window over one period, scaled to unit mean square, and its slope."""
    signed = 2 * (turns - np.floor(turns)) - 1
    r = np.abs(signed)
    value = np.where(r < 0.5, 1 - 6 * r**2 * (1 - r), 2 * (1 - r) ** 3)
    slope = np.where(r < 0.5, 6 * r * (3 * r - 2), -6 * (1 - r) ** 2)
    return value / _PARZEN_RMS, 2 * np.sign(signed) * slope / _PARZEN_RMS


@dataclass(frozen=True, eq=False)
class Probe:
    """The LES and the reference both pass through one probe, so like meets like."""

    grid: Grid
    tapered: bool
    chosen: Array | slice
    # The corner and the size of what is seen, as rows, in box lengths. The taper spans it.
    view: Array | None = None
    # The particles are so many equal blocks, which a term takes one by one.
    species: int = 1

    @property
    def length(self) -> PerAxis:
        return self.grid.length

    @property
    def dimensions(self) -> int:
        return self.grid.dimensions

    @property
    def sees_all(self) -> bool:
        return not self.tapered and isinstance(self.chosen, slice)

    @property
    def key(self) -> list:
        chosen = None if isinstance(self.chosen, slice) else self.chosen
        return [self.tapered, chosen, self.view, *[self.species] * (self.species > 1)]

    def has_stored(self, reads: str) -> bool:
        """Whether a dataset's record of a statistic of these fields is what it would see."""
        return self.sees_all and (self.species == 1 or reads == "u")

    def of_all_particles(self) -> "Probe":
        return replace(self, chosen=slice(None))

    def _taper(self, turns: Array) -> tuple[Array, Array]:
        """The window along each axis at turns (dimensions, points), and its slope."""
        if self.view is None:
            return parzen(turns)
        corner, size = self.view[:, :, None].astype(turns.dtype)
        across = np.minimum((turns - corner) % 1 / size, 1)
        # The window's halves are the outer quarters, so that most of the view counts alike.
        value, slope = parzen(2 * across - np.clip(2 * across - 0.5, 0, 1))
        norm = (size * (1 + _PARZEN_RMS**-2) / 2) ** 0.5
        return value / norm, 2 * slope / size / norm

    def taper_at(self, offsets: Sequence[float]) -> Array | float:
        """On the lattice that has these offsets from the mesh's corners."""
        if not self.tapered:
            return 1.0
        shape = np.array(self.grid.shape)
        points = (np.arange(shape.max()) + np.array(offsets)[:, None]) / shape[:, None]
        along = [row[:n] for row, n in zip(self._taper(points)[0], shape, strict=True)]
        return functools.reduce(np.multiply.outer, along)

    def flow_taper(self) -> Array | float:
        if not self.tapered:
            return 1.0
        return np.array([self.taper_at(offsets) for offsets in velocity_offsets(self.dimensions)])

    def _add(self, rows: Array, values: Array) -> None:
        if isinstance(self.chosen, slice):
            rows += values
        else:
            rows[:, self.chosen] += values

    def particles(
        self, state: State, components: int
    ) -> tuple[Array, Array, Callable[[Array, Array, State], None]]:
        """The first velocity components, or ones for 0, and the positions, both (rows, N_p).

        The last result adds their cotangents to a state's.
        """
        x = state.x[self.chosen].T
        plain = state.v[self.chosen].T[:components] if components else np.ones_like(x[:1])
        sides = np.array(self.grid.lengths, x.dtype)[:, None]
        taper, slope = self._taper(x / sides) if self.tapered else (None, None)

        def pullback(values_bar: Array, x_bar: Array, bar: State) -> None:
            if taper is not None and slope is not None:
                others = np.array([np.delete(taper, axis, 0).prod(0) for axis in range(len(x))])
                x_bar += (values_bar * plain).sum(0) * slope * others / sides
                values_bar = values_bar * taper.prod(0)
            self._add(bar.x.T, x_bar)
            if components:
                self._add(bar.v.T[:components], values_bar)

        return plain if taper is None else plain * taper.prod(0), x, pullback
