"""The particles' curves of a table, in wall units, as binned profiles of each species."""

from collections.abc import Sequence

import numpy as np

from hpc_sgs.data.profiles.curves import Curve
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.statistics.wall_profiles import SpeciesProfiles


def _edges(curve: Curve, top: float) -> Array:
    """From 0 to `top`. A point stands for the heights that are nearer to it than to another."""
    if curve.y.ndim == 2:
        edges = curve.y.ravel()
    else:
        y = curve.y
        first, last = 1.5 * y[0] - 0.5 * y[1], 1.5 * y[-1] - 0.5 * y[-2]
        # What is left over at an end joins the bin beside it, unless it is the wider.
        ends = first * (first > y[1] - y[0]), last if top - last > y[-1] - y[-2] else top
        edges = np.r_[ends[0], (y[1:] + y[:-1]) / 2, ends[1]]
    edges = np.where(edges > top * (1 - 2e-3), top, np.maximum(edges, 0))
    return np.unique(np.r_[0, edges, top])


def _binned(curve: Curve | None, edges: Array) -> Array:
    centres = (edges[1:] + edges[:-1]) / 2
    if curve is None:
        return np.full(len(centres), np.nan)
    if curve.y.ndim == 2:
        row = np.maximum(np.searchsorted(curve.y[0], centres) - 1, 0)
        inside = (curve.y[0, row] < centres) & (centres < curve.y[1, row])
        return np.where(inside, curve.values[row], np.nan)
    inside = (edges[1:] >= curve.y[0]) & (edges[:-1] <= curve.y[-1] * (1 + 2e-3))
    # An amount is the bin's own, but a velocity belongs to the bin's centre.
    own = curve.y[np.searchsorted(curve.y, edges[:-1]).clip(max=len(curve.y) - 1)]
    where = np.where((own <= edges[1:]) & (not curve.power), own, centres)
    return np.where(inside, np.interp(where, curve.y, curve.values), np.nan)


def _species(stokes: float, curves: dict[str, Curve], top: float, ages: Array) -> SpeciesProfiles:
    edges = _edges(curves.get("concentration") or next(iter(curves.values())), top)
    concentration = _binned(curves.get("concentration"), edges)
    if (known := np.isfinite(concentration)).any():
        concentration /= np.average(concentration[known], weights=np.diff(edges)[known])
    mean, rms = (
        np.array([[_binned(curves.get(f"{kind}_{c}"), edges) for c in "uvw"]])
        for kind in ("mean", "rms")
    )
    return SpeciesProfiles(
        tau_p=stokes,
        edges=edges,
        ages=ages,
        concentration=concentration[None],
        mean_velocity=mean,
        rms_velocity=rms,
    )


def species_of(
    curves: list[Curve], re_tau: float, folded: bool, stokes: float, ages: Sequence[float]
) -> tuple[SpeciesProfiles, ...]:
    """By rising St+. `stokes` is for curves that name none, and `ages` are in h/u_tau."""
    groups: dict[float, dict[str, Curve]] = {}
    for curve in curves:
        if not curve.inertia and not stokes:
            raise InputError(
                f"{curve.path}: {curve.name} is of particles, so give their "
                "St+ = tau_p u_tau^2 / nu with --stokes, or in a column St"
            )
        if (own := curve.inertia[0] if curve.inertia else stokes) < 0:
            raise InputError(f"{curve.path} has a negative Stokes number")
        groups.setdefault(own, {})[curve.quantity] = curve
    if stokes and stokes not in groups:
        raise InputError("--stokes has no effect: no particles' column lacks its Stokes number")
    if ages and not groups:
        raise InputError("--age has no effect: the files have no profiles of particles")
    span = np.multiply(ages, re_tau) if ages else np.full(2, np.inf)
    return tuple(_species(k, groups[k], re_tau * (2 - folded), span) for k in sorted(groups))
