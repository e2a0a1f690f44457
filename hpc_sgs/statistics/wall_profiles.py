"""The mean profiles of a plane channel, whether a table, a DNS or an LES gave them.

A record is in any consistent units. `in_wall_units` and `scaled_to` convert it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from hpc_sgs.physics import Array

RMS = ("rms_u", "rms_v", "rms_w")
# The flow's profiles, each with the power of a velocity that it is. "uv" is the mean of u'v'.
FLOW_PROFILES = {"mean_u": 1, **dict.fromkeys(RMS, 1), "uv": 2}
# Enough to resolve the layer, a tenth of a wall unit thick, in which heavy particles gather.
_BINS, _FIRST_BIN = 64, 0.1
# A profile that gets this far, in half-heights, is level across the rest.
_NEAR_THE_CENTRE = 0.85


class Profile(NamedTuple):
    y: Array  # rising
    values: Array


def height_bins(half_height: float, re_tau: float, folded: bool = True) -> Array:
    """Edges of bins for particles, which widen away from each wall."""
    growth = np.geomspace(1, 1 + re_tau / (10 * _FIRST_BIN), _BINS + 1) - 1
    edges = half_height * growth / growth[-1]
    return edges if folded else np.concatenate([edges, 2 * half_height - edges[-2::-1]])


def binned_moments(x: Array, v: Array, edges: Array, half_height: float) -> Array:
    """(7, bins): the particles in each bin, and their sums of each v_c and of each v_c^2.

    Edges that end at `half_height` fold the upper half onto the lower. The sums of several
    instants or ranks can be added.
    """
    y, v = x[:, 1].astype(float), np.array(v.T, float)
    if edges[-1] < 1.5 * half_height:
        v[1] *= np.where(y > half_height, -1, 1)
        y = np.minimum(y, 2 * half_height - y)
    bins = np.searchsorted(edges[1:-1], y, "right")
    return np.array([np.bincount(bins, each, len(edges) - 1) for each in (None, *v, *v**2)], float)


@dataclass(frozen=True, kw_only=True)
class SpeciesProfiles:
    """One species, in bins of height and of age. What was not measured is NaN."""

    tau_p: float
    edges: Array  # (bins + 1)
    # (ages + 1): the edges of spans of time since an even seeding. [inf, inf] is a steady state.
    ages: Array = field(default_factory=lambda: np.full(2, np.inf))
    concentration: Array  # (ages, bins), divided by that of the species when evenly spread
    mean_velocity: Array  # (ages, 3, bins)
    rms_velocity: Array  # (ages, 3, bins)

    @classmethod
    def from_moments(
        cls, tau_p: float, edges: Array, ages: Array, moments: Array, seeded: Any = None
    ) -> Self:
        """From (ages, 7, bins) of `binned_moments`, summed or averaged over each span of age.

        `seeded` is what the bins of each span would add up to if no particle had been left out.
        """
        count = moments[:, 0]
        total = count.sum(1) if seeded is None else np.broadcast_to(seeded, len(count))
        with np.errstate(invalid="ignore", divide="ignore"):
            mean, square = np.split(moments[:, 1:] / count[:, None], 2, axis=1)
            concentration = count / total[:, None] * edges[-1] / np.diff(edges)
        return cls(
            tau_p=tau_p,
            edges=edges,
            ages=np.asarray(ages, float),
            concentration=concentration,
            mean_velocity=mean,
            rms_velocity=np.sqrt(np.maximum(square - mean**2, 0)),
        )

    @property
    def is_steady(self) -> bool:
        return bool(np.isinf(self.ages[0]))

    @property
    def centres(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def averaged(self, weights: Array) -> "SpeciesProfiles":
        """With one span of age, which is the mean of its spans with these weights."""
        used = np.flatnonzero(weights)
        return replace(
            _pooled(self, weights[used] / weights.sum(), used),
            ages=self.ages[[used[0], used[-1] + 1]],
        )

    def between(self, first_age: float, last_age: float) -> "SpeciesProfiles":
        """The mean over this span of age, which must overlap the record's."""
        if self.is_steady:
            return self
        return self.averaged(np.diff(np.clip(self.ages, first_age, last_age)))

    def share_below(self, height: Any) -> Array:
        """(ages, ...): the share of the species between the first edge and `height`."""
        shares = self.concentration * np.diff(self.edges) / self.edges[-1]
        below = np.pad(np.nancumsum(shares, 1), ((0, 0), (1, 0)))
        return np.array([np.interp(height, self.edges, row) for row in below])

    def scaled(self, length: float, velocity: float) -> Self:
        return replace(
            self,
            tau_p=self.tau_p * length / velocity,
            edges=self.edges * length,
            ages=self.ages * length / velocity,
            mean_velocity=self.mean_velocity * velocity,
            rms_velocity=self.rms_velocity * velocity,
        )


def _pooled(species: SpeciesProfiles, weights: Array, rows: Array) -> SpeciesProfiles:
    concentration, mean = species.concentration[rows], species.mean_velocity[rows]
    # Velocities are means over particles, so a row counts by how many it has in the bin.
    counts = (weights[:, None] * np.nan_to_num(concentration, nan=1))[:, None]

    def over_particles(values: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.nansum(counts * values, 0) / (counts * np.isfinite(values)).sum(0)

    pooled = over_particles(mean)
    variance = species.rms_velocity[rows] ** 2 + np.nan_to_num(mean - pooled) ** 2
    return replace(
        species,
        concentration=(weights @ concentration)[None],
        mean_velocity=pooled[None],
        rms_velocity=np.sqrt(over_particles(variance))[None],
    )


@dataclass(frozen=True, kw_only=True)
class WallProfiles:
    """Means over time, along the stream and along the span."""

    half_height: float
    viscosity: float
    friction_velocity: float  # u_tau, from the mean stress on both walls
    bulk_velocity: float
    # Those of FLOW_PROFILES that are known, each at heights of its own.
    flow: Mapping[str, Profile] = field(default_factory=dict)
    species: tuple[SpeciesProfiles, ...] = ()
    # Whether both halves are averaged, so that heights are from the nearer wall and v points away
    # from it. If not, as under gravity across the walls, they run from one wall to the other.
    folded: bool = True

    @classmethod
    def from_planes(
        cls,
        faces: Array,
        viscosity: float,
        mean_u: Array,
        stresses: Array,
        species: Sequence[SpeciesProfiles] = (),
        folded: bool = True,
    ) -> Self:
        """From time means of the terms `mean_profile` (n_y) and `stress_profiles` (4, n_y)."""
        height, widths = float(faces[-1]), np.diff(faces)
        centres = faces[:-1] + widths / 2
        slope = (mean_u[0] / widths[0] + mean_u[-1] / widths[-1]).item()

        def profile(values: Array, on_faces: bool = False, parity: int = 1) -> Profile:
            y = faces if on_faces else np.concatenate([[0], centres, [height]])
            values = np.pad(np.asarray(values, float), (int(not on_faces), 1))
            if not folded:
                return Profile(y, values)
            half = (len(y) + 1) // 2
            return Profile(y[:half], (values + parity * values[::-1])[:half] / 2)

        variances = {name: profile(stresses[c], c == 1) for c, name in enumerate(RMS)}
        flow = {name: Profile(y, np.sqrt(values)) for name, (y, values) in variances.items()}
        return cls(
            half_height=height / 2,
            viscosity=viscosity,
            friction_velocity=(viscosity * abs(slope)) ** 0.5,
            bulk_velocity=float(widths @ mean_u) / height,
            flow={"mean_u": profile(mean_u), **flow, "uv": profile(stresses[3], True, -1)},
            species=tuple(species),
            folded=folded,
        )

    @property
    def re_tau(self) -> float:
        return self.friction_velocity * self.half_height / self.viscosity

    @property
    def bulk_reynolds(self) -> float:
        return self.bulk_velocity * self.half_height / self.viscosity

    def at(self, name: str, y: Array) -> Array:
        """One of the flow's profiles anywhere between the walls; NaN where it wasn't measured."""
        known, values = self.flow[name]
        if self.folded:
            lower = known < self.half_height * (1 - 1e-9)
            mirrored = values[lower][::-1] * (-1 if name == "uv" else 1)
            known = np.concatenate([known, 2 * self.half_height - known[lower][::-1]])
            values = np.concatenate([values, mirrored])
        slack = 1e-9 * self.half_height
        is_known = (y >= known[0] - slack) & (y <= known[-1] + slack)
        if self.folded and (last := self.flow[name].y[-1]) < _NEAR_THE_CENTRE * self.half_height:
            is_known &= abs(y - self.half_height) >= self.half_height - last
        return np.where(is_known, np.interp(y, known, values), np.nan)

    def scaled(self, length: float, velocity: float) -> Self:
        """In other units: every length times `length`, and every velocity times `velocity`."""
        return replace(
            self,
            half_height=self.half_height * length,
            viscosity=self.viscosity * length * velocity,
            friction_velocity=self.friction_velocity * velocity,
            bulk_velocity=self.bulk_velocity * velocity,
            flow={
                name: Profile(y * length, values * velocity ** FLOW_PROFILES[name])
                for name, (y, values) in self.flow.items()
            },
            species=tuple(each.scaled(length, velocity) for each in self.species),
        )

    def in_wall_units(self) -> Self:
        """Heights are then y+, velocities are in u_tau, tau_p is St+ and ages are t+."""
        return self.scaled(self.friction_velocity / self.viscosity, 1 / self.friction_velocity)

    def scaled_to(self, half_height: float, viscosity: float) -> Self:
        """In the units of a channel with this half-height and this viscosity."""
        length = half_height / self.half_height
        return self.scaled(length, viscosity / self.viscosity / length)

    def arrays(self) -> dict[str, Array]:
        """Flat, for a file or a checkpoint."""
        found = {name: np.array(getattr(self, name)) for name in _NUMBERS}
        found |= {f"flow/{name}": np.array(each) for name, each in self.flow.items()}
        for k, species in enumerate(self.species):
            found |= {f"species/{k}/{name}": np.array(v) for name, v in vars(species).items()}
        return found

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        def species(k: int) -> SpeciesProfiles:
            found = {f.name: arrays[f"species/{k}/{f.name}"] for f in fields(SpeciesProfiles)}
            tau_p = float(found.pop("tau_p"))
            return SpeciesProfiles(tau_p=tau_p, **found)

        return cls(
            **{name: np.asarray(arrays[name]).item() for name in _NUMBERS},
            flow={k: Profile(*arrays[f"flow/{k}"]) for k in FLOW_PROFILES if f"flow/{k}" in arrays},
            species=tuple(map(species, range(sum(name.endswith("/tau_p") for name in arrays)))),
        )


_NUMBERS = ("half_height", "viscosity", "friction_velocity", "bulk_velocity", "folded")


def mean_profiles(runs: Sequence[WallProfiles]) -> WallProfiles:
    """Of runs of one case, which have the same units, heights and ages."""
    if len(runs) == 1:
        return runs[0]

    def mean(values: Sequence[Any], power: int) -> Any:
        return np.mean(np.power(values, power), 0) ** (1 / power)

    def species(each: Sequence[SpeciesProfiles]) -> SpeciesProfiles:
        names, spans = ("concentration", "mean_velocity", "rms_velocity"), len(each[0].ages) - 1
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(run, name) for run in each]) for name in names
        }
        rows, weights = spans * np.arange(len(each)), np.full(len(each), 1 / len(each))
        by_age = [_pooled(replace(each[0], **joined), weights, rows + k) for k in range(spans)]
        pooled: dict[str, Any] = {k: np.concatenate([getattr(a, k) for a in by_age]) for k in names}
        return replace(each[0], **pooled)

    return replace(
        runs[0],
        friction_velocity=float(mean([run.friction_velocity for run in runs], 2)),
        bulk_velocity=float(mean([run.bulk_velocity for run in runs], 1)),
        flow={
            name: Profile(y, mean([run.flow[name].values for run in runs], 1 + (name in RMS)))
            for name, (y, _) in runs[0].flow.items()
        },
        species=tuple(map(species, zip(*(run.species for run in runs), strict=True))),
    )
