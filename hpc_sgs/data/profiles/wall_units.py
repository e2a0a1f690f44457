"""From a table's own units to wall units. What nobody states is found from the profiles."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from hpc_sgs.data.profiles.columns import BULK, OUTER, PLUS, UNSTATED, Unit
from hpc_sgs.data.profiles.curves import Curve
from hpc_sgs.data.profiles.stated import Stated
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_SUBLAYER = 3.0  # up to this y+, U+ is y+ to about 1%
# A stated Re_tau is often a round number, so it only counts this near to what the profiles show.
_NOMINAL = 0.02


def law_of_the_wall(y_plus: Array) -> Array:
    """Reichardt's U+."""
    damped = 1 - np.exp(-y_plus / 11) - y_plus / 11 * np.exp(-y_plus / 3)
    return np.log1p(0.41 * y_plus) / 0.41 + 7.8 * damped


def flow_curve(curves: list[Curve], quantity: str) -> Curve | None:
    return next((c for c in curves if c.quantity == quantity and not c.of_particles), None)


def total_stress(mean: Curve, uv: Curve, viscosity: float = 1.0) -> tuple[Array, Array]:
    """Heights, and the viscous and turbulent shear stress together."""
    inside = (uv.heights >= mean.heights[0]) & (uv.heights <= mean.heights[-1])
    y = uv.heights[inside]
    return y, viscosity * CubicSpline(mean.heights, mean.values)(y, 1) - uv.values[inside]


def with_downward_flux(uv: Curve) -> Curve:
    """Turbulence carries momentum to the wall, so a positive u'v' beside it is a table's -u'v'."""
    near = uv.values[uv.heights < uv.heights[-1] / 2]
    return uv._replace(values=-uv.values) if near.sum() > 0 else uv


def _stress_line(curves: list[Curve], viscosity: float) -> tuple[float, float] | None:
    """The wall stress and the half-height, from the line that the total stress is."""
    mean, uv = flow_curve(curves, "mean_u"), flow_curve(curves, "uv")
    if not mean or not uv or len((found := total_stress(mean, uv, viscosity))[0]) < 5:
        return None
    slope, wall = np.polyfit(*found, 1, w=np.sqrt(np.gradient(found[0])))
    return (wall, -wall / slope) if wall > 0 > slope else None


def _centre(curves: list[Curve]) -> float:
    """Where the profiles end or turn back, if they seem to reach the centre."""
    mean = next((c for c in curves if c.quantity == "mean_u"), None)
    if mean is None or mean.y.ndim == 2:
        ends = [c.y.max() for c in curves if c.y.ndim == 2]
        is_whole = mean is not None and mean.values[-1] < 0.8 * mean.values.max()
        return max(ends, default=0.0) / (1 + is_whole)
    y, u = mean.heights, mean.values
    if u[-1] < 0.8 * u.max():
        return (y[0] + y[-1]) / 2
    # In the logarithmic layer U rises by 1.3% or more over the last tenth of the height.
    return y[-1] * (u[-1] - np.interp(0.9 * y[-1], y, u) < 0.005 * u[-1])


def _wall_slope(mean: Curve, viscosity: float, half_height: float) -> float:
    """The friction velocity from the viscous sublayer, or 0 if that has no point."""
    y, u = mean.heights, mean.values
    near = (y > 1e-9 * y[-1]) & (u > 0) & (u * y < _SUBLAYER**2 * viscosity) & (y < y[-1] / 4)
    parabola = y[near] * (1 - y[near] / (2 * half_height) if half_height else 1)
    return (
        float(viscosity * (u[near] @ parabola) / (parabola @ parabola)) ** 0.5 if any(near) else 0
    )


def _friction_velocity(curves: list[Curve], stated: Stated, notes: list[str]) -> float:
    """`curves` are dimensional."""
    nu, mean = stated.viscosity, flow_curve(curves, "mean_u")
    if mean and (found := _wall_slope(mean, nu, stated.half_height or _centre(curves))):
        return found
    if line := _stress_line(curves, nu):
        return line[0] ** 0.5
    if not mean:
        raise InputError("without the fluid's mean velocity, give --friction-velocity or --re-tau")
    inner = mean.heights < 0.3 * (stated.half_height or _centre(curves) or np.inf)
    y, u = mean.heights[inner], mean.values[inner]
    if len(y) < 2 or u.sum() <= 0:
        raise InputError("the profiles don't show the wall stress; give --friction-velocity")
    notes.append("the friction velocity is fitted to the law of the wall, so it may be 3% off")
    return brentq(
        lambda k: (k * law_of_the_wall(y * k / nu) - u).sum(), 0, 1e3 * nu / y[-1] + u.max()
    )


def _is_dimensional(unit: Unit) -> bool:
    return unit not in (PLUS, OUTER)


def _settled(curves: list[Curve], stated: Stated) -> list[Curve]:
    """With every unit either wall units, the half-height, or the factor 1."""
    has_scales = bool(stated.viscosity or stated.half_height or stated.friction_velocity)
    plain = [c.y.max() for c in curves if c.y_unit == UNSTATED]
    height: Unit = 1.0 if has_scales else OUTER if max(plain, default=0) < 2.001 else PLUS
    curves = [c._replace(y_unit=c.y_unit or height) for c in curves]
    peaks = [c.values.max() for c in curves if c.quantity == "mean_u" and c.unit == UNSTATED]
    is_plus = not has_scales or not peaks or any(12 < peak < 35 for peak in peaks)
    speed: Unit = PLUS if is_plus and not any(_is_dimensional(c.y_unit) for c in curves) else 1.0

    def settled(curve: Curve) -> Curve:
        y, y_unit, values, unit = curve.y, curve.y_unit, curve.values, curve.unit or speed
        if unit == BULK and curve.power:
            if not stated.bulk_velocity:
                raise InputError(f"{curve.path}: {curve.name} needs --bulk-velocity")
            unit = stated.bulk_velocity**curve.power
        if isinstance(y_unit, float):
            y, y_unit = y * y_unit, 1.0
        if isinstance(unit, float):
            values, unit = values * unit, 1.0
        if y.min() < -0.1 * np.ptp(y):  # from the centre, so the lower wall is at -h
            y = y + ({OUTER: 1.0, 1.0: stated.half_height}.get(y_unit) or -y.min())
        curve = curve._replace(
            y=y, y_unit=y_unit, values=values, unit=unit if curve.power else PLUS
        )
        return with_downward_flux(curve) if curve.quantity == "uv" else curve

    return [*map(settled, curves)]


def _completed(stated: Stated) -> Stated:
    """Any three of the four in Re_tau = u_tau h / nu give the last."""
    re_tau, nu, h, u_tau = stated[:4]
    return stated._replace(
        re_tau=re_tau or (nu and u_tau * h / nu),
        viscosity=nu or (re_tau and u_tau * h / re_tau),
        half_height=h or (u_tau and re_tau * nu / u_tau),
        friction_velocity=u_tau or (h and re_tau * nu / h),
    )


def _dimensional_scales(curves: list[Curve], stated: Stated, notes: list[str]) -> Stated:
    if any(c.y_unit == OUTER for c in curves) and stated.half_height:
        h = stated.half_height
        curves = [c._replace(y=c.y * h, y_unit=1.0) if c.y_unit == OUTER else c for c in curves]
    lengths = [c for c in curves if c.y_unit == 1.0]
    if lengths and stated.re_tau and not _completed(stated).half_height:
        stated = stated._replace(half_height=_centre(lengths))
    stated = _completed(stated)
    needs_speed = any(c.unit == 1.0 for c in curves)
    if stated.friction_velocity and (stated.viscosity or not lengths):
        return stated
    if not needs_speed and (not lengths or (stated.re_tau and stated.half_height)):
        return stated
    if not stated.viscosity or not lengths:
        raise InputError(
            f"{curves[0].path} is not in wall units, so give --viscosity, and if you know them "
            "--half-height and --friction-velocity. If it is, name its columns y+, U+ and so on."
        )
    u_tau = _friction_velocity([c for c in lengths if c.unit == 1.0], stated, notes)
    return _completed(stated._replace(friction_velocity=u_tau))


def _re_tau(curves: list[Curve], stated: float, notes: list[str]) -> float:
    """Of curves whose velocities are in wall units."""
    if ratios := {c.re_tau: c.path for c in curves if c.re_tau}:
        if max(ratios) > 1.01 * min(ratios):
            low, high = (f"{ratios[k]} has Re_tau = {k:.4g}" for k in (min(ratios), max(ratios)))
            raise InputError(f"{low}, but {high}. Import each flow on its own.")
        return next(iter(ratios))
    if not (plus := [c for c in curves if c.y_unit == PLUS]):
        mean = flow_curve(curves, "mean_u")
        near = mean is not None and (mean.values > 1e-6) & (mean.values < _SUBLAYER)
        if not stated and mean is not None and np.any(near):
            y = mean.heights[near]
            stated = float(np.median(mean.values[near] / (y * (1 - y / 2))))
        shown = 0.0
    else:
        end, line = _centre(plus), _stress_line(plus, 1.0)
        shown = end if not line or abs(end / line[1] - 1) < _NOMINAL else line[1]
        if any(c.y.ndim == 2 for c in plus) and stated and abs(end / stated - 1) < 0.05:
            return end
    if not stated and not shown:
        raise InputError("the table does not show where the centre is; give --re-tau")
    if stated and shown and abs(stated / shown - 1) > _NOMINAL:
        if not line and (stated > shown or abs(2 * stated / shown - 1) < _NOMINAL):
            return stated  # the table stops short of the centre, or goes on to the other wall
        notes.append(f"Re_tau is stated as {stated:.4g}, but the profiles show {shown:.4g}")
        return shown
    return stated or shown


def in_wall_units(
    curves: list[Curve], stated: Stated, notes: list[str]
) -> tuple[list[Curve], Stated]:
    """The curves, and the scales as far as they are known, which Re_tau always is."""
    curves = _settled(curves, stated)
    stated = _dimensional_scales(curves, stated, notes)
    _, nu, h, u_tau = stated[:4]

    def converted(curve: Curve) -> Curve:
        if curve.y_unit == 1.0:
            per_length = u_tau / nu if u_tau and nu else stated.re_tau / h
            curve = curve._replace(y=curve.y * per_length, y_unit=PLUS)
        if curve.inertia and (unit := curve.inertia[1]) != PLUS:
            if not (u_tau and nu):
                raise InputError(f"{curve.path}: tau_p needs --viscosity and --friction-velocity")
            seconds = curve.inertia[0] * (unit if isinstance(unit, float) else 1)
            curve = curve._replace(inertia=(seconds * u_tau**2 / nu, PLUS))
        scale = u_tau**curve.power if curve.unit == 1.0 else 1
        return curve._replace(values=curve.values / scale, unit=PLUS)

    curves = [*map(converted, curves)]
    re_tau = _re_tau(curves, stated.re_tau, notes)
    curves = [c._replace(y=c.y * re_tau, y_unit=PLUS) if c.y_unit == OUTER else c for c in curves]
    return curves, stated._replace(re_tau=re_tau)
