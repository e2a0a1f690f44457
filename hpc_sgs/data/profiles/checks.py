"""Whether profiles in wall units are those of a turbulent channel. A misread column is not."""

import numpy as np

from hpc_sgs.data.profiles.curves import Curve
from hpc_sgs.data.profiles.wall_units import flow_curve, law_of_the_wall, total_stress
from hpc_sgs.errors import InputError

# The least and the greatest peak of each, well beyond what Re_tau from 100 to 10,000 gives.
_PEAKS = {"rms_u": (1.5, 4.5), "rms_v": (0.3, 1.8), "rms_w": (0.4, 2.4), "uv": (0.2, 1.3)}
# For the total stress, in wall stresses: what draws a warning, and what is refused.
_DOUBTFUL, _WRONG = 0.05, 0.3


def objection(curve: Curve, re_tau: float) -> str:
    """Why this can't be what its name says, if so."""
    y, values = curve.heights, np.abs(curve.values)
    said, at_wall = f"{curve.path}: {curve.name}", y < 0.01
    if y[0] < -0.01 or y[-1] > 2.02 * re_tau:
        return f"{said} has heights from y+ = {y[0]:.4g} to {y[-1]:.4g}, but Re_tau is {re_tau:.4g}"
    if curve.of_particles:
        if curve.quantity == "concentration":
            is_sound = curve.values.min() >= 0 and curve.values.any()
            return "" if is_sound else f"{said} is negative or all zero, unlike a concentration"
        return f"{said} reaches {values.max():.3g} friction velocities" * bool(values.max() > 50)
    if (values[at_wall] > 0.05).any():
        return f"{said} is {values[0]:.3g} at the wall, where the fluid is at rest"
    if curve.quantity == "mean_u":
        inner = (y > 0.01) & (y < max(0.3 * re_tau, y[0] * 1.01))
        ratio = np.median(values[inner] / law_of_the_wall(y[inner])) if inner.any() else 1
        if not 0.7 < ratio < 1.4:
            return f"{said} is {ratio:.3g} times the law of the wall; check its units"
    elif y[0] < 0.3 * re_tau and y[-1] > 30:
        low, high = _PEAKS[curve.quantity]
        if not low < (peak := values.max()) < high:
            is_square = curve.quantity != "uv" and low < peak**0.5 < high
            advice = "if it is a variance, name it like u'u'" if is_square else "check its units"
            return f"{said} peaks at {peak:.3g} in wall units, and not at {low} to {high}; {advice}"
    return ""


def stress_error(curves: list[Curve], re_tau: float) -> float | None:
    """The total stress's greatest distance from 1 - y/h, in wall stresses."""
    mean, uv = flow_curve(curves, "mean_u"), flow_curve(curves, "uv")
    if not mean or not uv or not len((found := total_stress(mean, uv))[0]):
        return None
    return float(np.abs(found[1] - (1 - found[0] / re_tau)).max())


def doubts(curves: list[Curve], re_tau: float) -> list[str]:
    """Of the curves together. It raises InputError for what can't be."""
    found, has_particles = [], any(curve.of_particles for curve in curves)
    if (error := stress_error(curves, re_tau) or 0) > _DOUBTFUL:
        text = f"the total shear stress is up to {error:.2f} wall stresses away from 1 - y/h"
        if error > _WRONG and not has_particles:
            raise InputError(f"{text}. Are the files of one flow, and their units right?")
        found.append(text + ", which heavy loads of particles may explain" * has_particles)
    mean = flow_curve(curves, "mean_u")
    slopes = (
        [u / y for y, u in zip(mean.heights, mean.values, strict=True) if 0.05 < y < 2]
        if mean
        else []
    )
    if slopes and abs((slope := np.median(slopes)) - 1) > 0.04:
        found.append(f"U+ is {slope:.3g} y+ at the wall, so the friction velocity may be wrong")
    rms_v, rms_w = flow_curve(curves, "rms_v"), flow_curve(curves, "rms_w")
    if rms_v and rms_w and max(rms_v.heights[0], rms_w.heights[0]) < 15:
        across, along = (np.interp(15, each.heights, each.values) for each in (rms_v, rms_w))
        if across > along:
            raise InputError(
                f"{rms_v.name} exceeds {rms_w.name} near the wall, so they seem swapped. Here v is "
                "across the walls and w along the span, unless the height is named z."
            )
    return found
