"""From text files to the record of one channel's profiles, in wall units."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from hpc_sgs.data.profiles.checks import doubts, objection, stress_error
from hpc_sgs.data.profiles.curves import Curve, NoProfilesError, curves_of
from hpc_sgs.data.profiles.species import species_of
from hpc_sgs.data.profiles.stated import Stated, stated_in
from hpc_sgs.data.profiles.text_table import read_table
from hpc_sgs.data.profiles.wall_units import flow_curve, in_wall_units, law_of_the_wall
from hpc_sgs.errors import InputError
from hpc_sgs.statistics.wall_profiles import Profile, WallProfiles

# Profiles that get this near to the centre, in half-heights, or to the wall, in y+, reach it.
_CENTRE, _WALL = 0.85, 2.0
_NOTHING = Stated()


class Reading(NamedTuple):
    profiles: WallProfiles
    curves: list[Curve]  # those that were used
    scales: Stated
    stress_error: float | None
    warnings: list[str]


def _curves(
    paths: Sequence[Path], names: Sequence[str], warnings: list[str]
) -> tuple[list[Curve], Stated]:
    curves, stated, refusals = [], Stated(), []
    for path in dict.fromkeys(paths):
        try:
            table = read_table(path, names)
            found, own = curves_of(table), stated_in(table.notes)
        except NoProfilesError as error:
            refusals.append(str(error))
            continue
        by_notes = (own.stokes, "wall units") if own.stokes else None
        curves += [
            c._replace(inertia=c.inertia or by_notes) if c.of_particles else c for c in found
        ]
        stated = stated.over(own._replace(stokes=0.0))
    if not curves:
        raise InputError("\n".join(refusals))
    warnings += [f"{text}, so it is left out" for text in refusals]
    return curves, stated


def _sound(curves: list[Curve], re_tau: float, warnings: list[str]) -> list[Curve]:
    """One curve for each quantity. A file that is not what it seems may be spare."""
    objections = {c.path: text for c in curves[::-1] if (text := objection(c, re_tau))}
    kept: dict[tuple[object, ...], Curve] = {}
    for curve in (each for each in curves if each.path not in objections):
        first = kept.setdefault((curve.quantity, curve.of_particles, curve.inertia), curve)
        if first.path != curve.path:
            warnings.append(f"{curve.name} of {curve.path} is left out: {first.path} has it too")
    for curve in (each for each in curves if each.path in objections):
        if (curve.quantity, curve.of_particles, curve.inertia) not in kept:
            raise InputError(objections[curve.path])
    warnings += [f"{text}, so that file is left out" for text in objections.values()]
    return [*kept.values()]


def _flow_profile(curve: Curve, re_tau: float, folded: bool) -> Profile:
    y, values = np.maximum(curve.heights, 0), curve.values
    parity = -1 if curve.quantity == "uv" else 1
    if 1e-6 < y[0] < _WALL:
        y, values = np.pad(y, (1, 0)), np.pad(values, (1, 0))
    lower = y < re_tau * (1 + 1e-3)
    if folded:
        mirrored = parity * np.interp(2 * re_tau - y, y, values, right=np.nan)
        return Profile(y[lower], np.nanmean([values, mirrored], 0)[lower])
    if lower.all():
        below = y < re_tau * (1 - 1e-3)
        return Profile(
            np.append(y, 2 * re_tau - y[below][::-1]),
            np.append(values, parity * values[below][::-1]),
        )
    return Profile(y, values)


def _bulk_velocity(curves: list[Curve], scales: Stated, warnings: list[str]) -> float:
    mean, re_tau = flow_curve(curves, "mean_u"), scales.re_tau
    if mean and mean.heights[-1] > _CENTRE * re_tau:
        y, u = _flow_profile(mean, re_tau, folded=True)
        gap = np.linspace(0, y[0], 16, endpoint=False)[: 16 * (y[0] > _WALL)]
        filled = law_of_the_wall(gap) * u[0] / law_of_the_wall(np.maximum(y[0], _WALL))
        below = y < re_tau * (1 - 1e-6)
        y, u = np.r_[gap, y[below], 2 * re_tau - y[::-1]], np.r_[filled, u[below], u[::-1]]
        y, firsts = np.unique(y, return_index=True)
        return float(PchipInterpolator(y, u[firsts]).integrate(0, re_tau)) / re_tau
    if scales.bulk_velocity:
        return scales.bulk_velocity / (scales.friction_velocity or 1)
    warnings.append(
        "no mean velocity reaches the centre, so the flow rate is from the law of the wall and may "
        "be 2% off; --bulk-velocity gives it"
    )
    return float(law_of_the_wall(np.linspace(0, re_tau, 2001)).mean())


def read_profiles(
    paths: Sequence[Path],
    given: Stated = _NOTHING,
    names: Sequence[str] = (),
    ages: Sequence[float] = (),
) -> Reading:
    """What is `given` overrules the files' notes. `ages` are the particles', in h/u_tau."""
    warnings: list[str] = []
    curves, stated = _curves(paths, names, warnings)
    scales = given.over(stated)
    if any(given[1:4]) and all(scales[1:4]):  # these three then overrule the notes' Re_tau
        scales = scales._replace(re_tau=given.re_tau)
    curves, scales = in_wall_units(curves, scales, warnings)
    re_tau = scales.re_tau
    if given.re_tau and abs(given.re_tau / re_tau - 1) > 0.05:
        raise InputError(f"--re-tau is {given.re_tau:g}, but the table shows {re_tau:.4g}")
    curves = _sound(curves, re_tau, warnings)
    warnings += doubts(curves, re_tau)
    theirs = [curve for curve in curves if curve.of_particles]
    folded = all(curve.heights[-1] < 1.1 * re_tau for curve in theirs)
    profiles = WallProfiles(
        half_height=re_tau,
        viscosity=1.0,
        friction_velocity=1.0,
        bulk_velocity=_bulk_velocity(curves, scales, warnings),
        flow={c.quantity: _flow_profile(c, re_tau, folded) for c in curves if not c.of_particles},
        species=species_of(theirs, re_tau, folded, given.stokes, ages),
        folded=folded,
    )
    return Reading(profiles, curves, scales, stress_error(curves, re_tau), warnings)
