"""The flow in a channel: its friction, its profiles, its balance of stresses and its streaks."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.statistics.axes import ENERGY, HEIGHTS, SPEED, WAVELENGTHS
from hpc_sgs.statistics.statistic import Instant, Statistic
from hpc_sgs.statistics.wall_profiles import WallProfiles

# The y+ at which the streaks are strongest.
STREAK_HEIGHT = 15.0
_DIRECTIONS = {"u": "streamwise", "v": "wall-normal", "w": "spanwise"}
_BALANCE = HEIGHTS._replace(figure="stresses", logarithmic="")
_Sample = Callable[[Instant], Array | None]

_flow = functools.partial(Statistic, serves=("channel",), reads="u")


def _given(sample: Callable[[WallProfiles], Any], *needed: str) -> _Sample:
    """From profiles that have these parts."""

    def sampled(now: Instant) -> Array | None:
        has_all = now.profiles and {*needed} <= now.profiles.flow.keys()
        return np.array(sample(now.profiles), float) if now.profiles and has_all else None

    return sampled


def _profile(name: str, power: int) -> _Sample:
    return _given(lambda found: [found.flow[name].y, found.flow[name].values ** power], name)


def _at_heights(now: Instant, values: Array, offset: float, y: Array, parity: int = 1) -> Array:
    """Plane means on one of the mesh's lattices, at the heights of a profile."""
    assert now.profiles
    axis = now.physics.grid.axes[1]
    lattice, values = np.append(axis.points(offset), axis.length), np.append(values, 0)
    lower, upper = np.interp([y, axis.length - y], lattice, values)
    return (lower + parity * upper) / 2 if now.profiles.folded else lower


def _shear_stresses(now: Instant) -> Array | None:
    """The heights, and the viscous, the resolved and the modelled stress."""
    if not (found := now.profiles) or not {"mean_u", "uv"} <= found.flow.keys():
        return None
    (y, uv), top = found.flow["uv"], 2 * found.half_height
    below, above = np.clip([y - 1e-6 * top, y + 1e-6 * top], 0, top)
    slope = (found.at("mean_u", above) - found.at("mean_u", below)) / (above - below)
    modelled = 0 * y if now.modelled is None else _at_heights(now, now.modelled[3], 0, y, -1)
    return np.array([y, found.viscosity * slope, -uv, modelled])


def _modelled_shear(now: Instant) -> Array | None:
    return None if now.modelled is None else _shear_stresses(now)


def _modelled_share(mean: Array) -> float:
    y, _, resolved, modelled = mean
    sign = np.sign(resolved + modelled)
    return np.trapezoid(sign * modelled, y) / np.trapezoid(sign * (resolved + modelled), y)


def _modelled_variance(c: int, now: Instant) -> Array | None:
    """The resolved variance, and the closure's less its trace, which the pressure takes up."""
    if now.modelled is None or not now.profiles:
        return None
    y, rms = now.profiles.flow[f"rms_{'uvw'[c]}"]
    return np.array([rms**2, _at_heights(now, now.modelled[:3].mean(0) - now.modelled[c], 0.5, y)])


def _streak_rows(now: Instant, c: int) -> tuple[Array, Array]:
    """For each wall, a component's two planes around `STREAK_HEIGHT`, and their weights."""
    axis = now.physics.grid.axes[1]
    height, lattice = (
        min(STREAK_HEIGHT * now.wall_unit, axis.length / 2),
        axis.points(0.5 * (c != 1)),
    )
    places = np.interp([height, axis.length - height], lattice, np.arange(axis.cells))
    rows = np.minimum(places.astype(int), axis.cells - 2)[:, None] + [0, 1]
    return rows, 1 - abs(places[:, None] - rows)


def streaks(now: Instant) -> Array:
    """The streamwise velocity at `STREAK_HEIGHT` above the lower wall, as (n_x, n_z)."""
    rows, weights = _streak_rows(now, 0)
    return weights[0] @ now.state.u[0][:, rows[0]]


def _spanwise_spectrum(c: int, now: Instant) -> Array | None:
    """k_z E(k_z), without the mean and the shortest wave, which has only one phase."""
    (rows, weights), modes = _streak_rows(now, c), np.arange(1, now.physics.shape[2] // 2)
    if now.spanwise_spectra is not None:
        variances = now.spanwise_spectra[c, rows]
    elif now.state.u.size and modes.size:
        variances = 2 * np.square(abs(np.fft.rfft(now.state.u[c][:, rows], norm="forward"))).mean(0)
    else:
        return None
    at_height = np.tensordot(weights, variances)[modes] / 2
    return np.array([now.physics.grid.lengths[2] / modes, modes * at_height])[:, ::-1]


def _wall_law(y: Array, case: Any) -> Array:
    return np.minimum(y, np.log(np.maximum(y, 1)) / 0.41 + 5.2)


def _components(c: int, letter: str) -> dict[str, Statistic]:
    direction = _DIRECTIONS[letter]
    variance = functools.partial(
        _flow, unit=SPEED, series=f"{letter}_variance", sample=_profile(f"rms_{letter}", 2)
    )
    return {
        f"peak_{letter}_rms": variance(
            label=f"peak {direction} rms, {letter}'+",
            meaning=f"The greatest rms of the {direction} velocity, of the resolved flow alone.",
            phrase=f"the peak {direction} rms",
            reduce=lambda mean: np.nanmax(mean[1]) ** 0.5,
            trained_by=("stress_profiles",),
        ),
        f"{letter}_rms": variance(
            label=f"{direction} rms",
            ordinate=f"${letter}_\\mathrm{{rms}}^+$",
            axis=HEIGHTS,
            reduce=lambda mean: mean[1] ** 0.5,
        ),
        f"modelled_{letter}_variance": _flow(
            label=f"modelled / resolved {direction} variance",
            meaning="What the closure's mean normal stress, less its trace, would add at the peak.",
            section="modelled",
            tolerance=None,
            sample=functools.partial(_modelled_variance, c),
            reduce=lambda mean: mean[1, mean[0].argmax()] / mean[0].max(),
        ),
        f"spanwise_spectrum_{letter}": _flow(
            label=f"spanwise spectrum of {letter}",
            phrase="the streaks' spanwise spectrum",
            symbol=f"E_{letter}{letter}(k_z)",
            ordinate=f"$k_z E_{{{letter}{letter}}}^+$",
            axis=WAVELENGTHS,
            unit=ENERGY,
            sample=functools.partial(_spanwise_spectrum, c),
            reduce=lambda mean: mean[1],
            mismatch="" if c else "log",
        ),
    }


_BY_COMPONENT = {k: each for pair in enumerate("uvw") for k, each in _components(*pair).items()}
_stress = functools.partial(
    _flow,
    axis=_BALANCE,
    unit=ENERGY,
    ordinate="stress / $u_\\tau^2$",
    series="shear_stresses",
    sample=_shear_stresses,
)
_bulk = functools.partial(
    _flow,
    tolerance=None,
    series="bulk",
    sample=_given(lambda found: [found.bulk_velocity, found.friction_velocity**2]),
)
FAMILY = {
    "re_tau": _flow(
        label="friction Reynolds number",
        symbol="Re_tau",
        ordinate=r"$Re_\tau$",
        meaning="u_tau h divided by the viscosity, where h is half the distance between the walls.",
        section="friction",
        tolerance=None,
        sample=_given(lambda found: found.re_tau**2),
        reduce=lambda mean: mean[0] ** 0.5,
        trained_by=("mean_profile",),
    ),
    "wall_stress": _flow(
        label="wall stress",
        symbol="tau_w",
        ordinate=r"$\tau_w$",
        meaning="The mean shear stress on both walls, divided by the density. It is u_tau^2.",
        section="friction",
        unit=ENERGY,
        keeps_unit=True,
        tolerance=0.04,
        sample=_given(lambda found: found.friction_velocity**2),
        trained_by=("mean_profile",),
    ),
    "bulk_velocity": _bulk(
        label="bulk velocity, U_b+", meaning="The mean velocity of the whole flow.", unit=SPEED
    ),
    "skin_friction": _bulk(
        label="skin friction coefficient, C_f",
        meaning="Twice the wall stress, divided by the square of the bulk velocity.",
        reduce=lambda mean: 2 * mean[1] / mean[0] ** 2,
        trained_by=("mean_profile",),
    ),
    "mean_velocity": _flow(
        label="mean velocity",
        symbol="U+",
        ordinate="$U^+$",
        axis=HEIGHTS,
        unit=SPEED,
        sample=_profile("mean_u", 1),
        reduce=lambda mean: mean[1],
        mismatch="largest",
        tolerance=0.5,
        guide=_wall_law,
        trained_by=("mean_profile",),
    ),
    **_BY_COMPONENT,
    "viscous_stress": _stress(label="viscous stress", reduce=lambda mean: mean[1]),
    "reynolds_stress": _stress(
        label="Reynolds stress, resolved and modelled", reduce=lambda mean: mean[2] + mean[3]
    ),
    "modelled_stress": _stress(
        label="its modelled part",
        series="modelled_shear",
        sample=_modelled_shear,
        reduce=lambda mean: mean[3],
    ),
    "total_stress": _stress(
        label="total stress",
        reduce=lambda mean: mean[1:].sum(0),
        guide=lambda y, case: 1 - y * case.wall_unit / case.half_height,
    ),
    "modelled_shear_share": _flow(
        label="modelled share of the Reynolds shear stress",
        meaning="The closure's part of the resolved and modelled shear stress, over all heights.",
        section="modelled",
        tolerance=None,
        series="modelled_shear",
        sample=_modelled_shear,
        reduce=_modelled_share,
    ),
}
