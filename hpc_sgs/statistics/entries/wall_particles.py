"""One species in a channel, after an even seeding: where it gathers, moves and deposits."""

import functools
import math

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.statistics.axes import AGES, HEIGHTS, SPEED
from hpc_sgs.statistics.statistic import Instant, Statistic

# The y+ below which a particle counts as near a wall.
NEAR_WALL = 5.0
# Particles take long to reach the walls, and less long to forget the velocity of their seeding.
GATHERED, MOVING = 0.25, 0.75
_EDGES, _GROWTH = (0, 1, 2, 3, NEAR_WALL, 8, 12, 18, 27, 40, 60), 1.5
_HEIGHTS = HEIGHTS._replace(figure="particles")
_MOST_AGES = 40


def bin_edges(half_height: float, wall_unit: float, folded: bool) -> Array:
    """Wide enough for each to have particles. They span the channel unless it is `folded`."""
    outer = _EDGES[-1] * _GROWTH ** np.arange(1, 40)
    edges = wall_unit * np.append(_EDGES, outer)
    edges = np.append(edges[edges < 0.85 * half_height], half_height)
    return edges if folded else np.append(edges, 2 * half_height - edges[-2::-1])


def deposition_correlation(stokes: float) -> float:
    """McCoy and Hanratty's fit to the deposition velocity in vertical pipes, in wall units."""
    return 3.25e-4 * stokes**2 if 0.2 <= stokes < 22.9 else 0.17 if stokes >= 22.9 else math.nan


def _binned(now: Instant) -> tuple[Array, Array, Array] | None:
    """The edges; in each bin the concentration, and sums of 1, v_x, v_y, v_x^2 and v_y^2.

    The reference data have bins of their own, and may leave out some heights or quantities.
    """
    if not now.profiles or not now.profiles.species:
        return None
    (own,) = now.profiles.species
    edges = bin_edges(now.profiles.half_height, now.wall_unit, now.profiles.folded)
    overlap = (
        np.diff(np.clip(own.edges, edges[:-1, None], edges[1:, None])) / np.diff(edges)[:, None]
    )
    overlap[overlap < 1e-9] = 0
    count, mean = np.nan_to_num(own.concentration[0], nan=1), own.mean_velocity[0, :2]
    values = np.array([1 + 0 * count, *mean, *(mean**2 + own.rms_velocity[0, :2] ** 2)])
    values = np.vstack([own.concentration, np.where(count > 0, count * values, 0)])
    sums = np.where(overlap > 0, overlap * values[:, None], 0).sum(2)
    covered = overlap.sum(1)
    sums /= np.where(covered > 0.9, covered, np.nan)
    return edges, sums[0], sums[1:]


def _deposits(now: Instant) -> bool:
    return now.physics.all_species[0].at_wall == "deposit"


def _airborne(now: Instant, edges: Array, concentration: Array) -> float:
    """The share that has not deposited. A record with gaps is taken to be of those alone."""
    is_counted = _deposits(now) and np.isfinite(concentration).all()
    return float(concentration @ np.diff(edges) / edges[-1]) if is_counted else 1.0


def _profiles(now: Instant) -> Array | None:
    if not (found := _binned(now)):
        return None
    edges, concentration, sums = found
    airborne = np.full_like(concentration, _airborne(now, edges, concentration))
    return np.array([(edges[1:] + edges[:-1]) / 2, concentration, airborne, *sums])


def _shares(now: Instant) -> Array | None:
    """The age, and the shares of all that were seeded which are near a wall, and airborne."""
    if not (found := _binned(now)) or not now.profiles:
        return None
    edges, concentration, _ = found
    height, middles = now.profiles.half_height, (edges[1:] + edges[:-1]) / 2
    near = height - abs(middles - height) < NEAR_WALL * now.wall_unit
    share = concentration[near] @ np.diff(edges)[near] / edges[-1]
    species = now.profiles.species[0]
    shares = [
        0.0 if species.is_steady else species.ages.mean(),
        share,
        _airborne(now, edges, concentration),
    ]
    return np.array(shares) if math.isfinite(share) else None


def _aged_shares(now: Instant) -> Array | None:
    shares = _shares(now)
    is_aged = shares is not None and now.profiles and not now.profiles.species[0].is_steady
    return shares if is_aged else None


def _history(runs: Array) -> Array:
    """Each run as one sample of a curve over its ages."""
    spans = np.array_split(runs, min(_MOST_AGES, runs.shape[1]), axis=1)
    return np.stack([span.mean(1) for span in spans], -1)[:, None]


def _last_quarters(runs: Array) -> Array:
    """Each sample of the last quarter, beside the one of a quarter earlier."""
    count = max(1, round(GATHERED * runs.shape[1]))
    return np.concatenate([runs[:, -count:, 1:], runs[:, -2 * count : -count, 1:]], -1)


def _deposition(now: Instant) -> Array | None:
    if not _deposits(now) or not now.profiles or (shares := _aged_shares(now)) is None:
        return None
    return np.array([shares[0] / now.profiles.half_height, shares[2]])


def _fluxes(runs: Array) -> Array:
    """Between samples: the flux to a wall and the mean concentration, in one unit."""
    time, airborne = np.moveaxis(runs, -1, 0)
    return np.stack(
        [-np.diff(airborne) / np.diff(time), (airborne[:, 1:] + airborne[:, :-1]) / 2], -1
    )


def _rms(mean: Array, c: int) -> Array:
    count, first, second = mean[3], mean[4 + c], mean[6 + c]
    variance = second / count - (first / count) ** 2
    return np.sqrt(np.where(variance > 1e-5 * second / count, variance, np.nan))  # not of one visit


_particles = functools.partial(Statistic, serves=("channel",), reads="vx")
_profile = functools.partial(_particles, series="particle_profiles", sample=_profiles)
_velocity = functools.partial(
    _profile, unit=SPEED, last_part=MOVING, trained_by=("particle_moments",)
)
_aged = functools.partial(_particles, series="aged_shares", sample=_aged_shares)
FAMILY = {
    "near_wall_share": _particles(
        label="share below y+ = 5",
        meaning="The fraction of the airborne particles that are within 5 wall units of a wall.",
        sample=_shares,
        reduce=lambda mean: mean[1] / mean[2],
        last_part=GATHERED,
        drifts=True,
        trained_by=("concentration",),
    ),
    "near_wall_growth": _aged(
        label="growth of that share",
        meaning="The share in the last quarter of the time, divided by that in the quarter before. "
        "It is 1 once the particles no longer drift to the walls.",
        derive=_last_quarters,
        reduce=lambda mean: mean[0] / mean[1] / (mean[2] / mean[3]),
        drifts=True,
        tolerance=None,
    ),
    "near_wall_history": _aged(
        label="share near the walls",
        ordinate="share below $y^+ = 5$",
        axis=AGES,
        derive=_history,
        reduce=lambda mean: mean[1] / mean[2],
    ),
    "concentration_profile": _profile(
        label="concentration",
        phrase="the concentration profile",
        symbol="concentration",
        ordinate="concentration / its mean",
        axis=_HEIGHTS._replace(logarithmic="xy"),
        reduce=lambda mean: mean[1] / mean[2],
        last_part=GATHERED,
        drifts=True,
        mismatch="log",
        guide=lambda y, case: np.ones_like(y),
        trained_by=("concentration",),
    ),
    "particle_mean_velocity": _velocity(
        label="particles' mean velocity",
        symbol="V+",
        ordinate="$V^+$",
        axis=_HEIGHTS,
        reduce=lambda mean: mean[4] / mean[3],
        mismatch="largest",
        tolerance=0.5,
    ),
    **{
        f"particle_{letter}_rms": _velocity(
            label=f"particles' {direction} rms",
            ordinate=f"$v_{{{'xy'[c]},\\mathrm{{rms}}}}^+$",
            axis=_HEIGHTS,
            reduce=functools.partial(_rms, c=c),
        )
        for c, (letter, direction) in enumerate({"u": "streamwise", "v": "wall-normal"}.items())
    },
    "peak_particle_v_rms": _velocity(
        label="peak wall-normal rms of the particles",
        meaning="The greatest rms of their wall-normal velocity, whose fall towards a wall drives "
        "them there.",
        reduce=lambda mean: np.fmax.reduce(_rms(mean, 1)),
    ),
    "deposition_velocity": _particles(
        label="deposition velocity, V_d+",
        phrase="the deposition velocity",
        meaning="The flux of particles to a wall, divided by the mean airborne concentration.",
        unit=SPEED,
        sample=_deposition,
        derive=_fluxes,
        reduce=lambda mean: mean[0] / mean[1],
        last_part=MOVING,
    ),
}
