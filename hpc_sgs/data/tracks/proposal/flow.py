"""The proposed flow: its damping, its forcing and its box."""

import math

import numpy as np

from hpc_sgs.data.tracks.power import Power, estimate_power
from hpc_sgs.data.tracks.proposal.draft import ASSUMED_DRAG, Draft, rounded
from hpc_sgs.data.tracks.scales import Scales

# As in our own DNS in three dimensions, forced around the wavenumber k: the power is
# _INERTIAL_LOSS u^3 k + _VISCOUS_LOSS viscosity u^2 k^2, and k is about _FORCED_PHASE over the
# integral length.
_INERTIAL_LOSS, _VISCOUS_LOSS, _FORCED_PHASE = 0.275, 2.0, 2.05
_BAND = np.array([0.8, 1.2])
# Constant power goes mostly to the band's lowest modes, so k^2 E peaks at this share of its middle.
_PEAK_IN_THE_BAND = 0.85
_MARGIN = 1.25
_FORCES = {"flow.forcing.power", "flow.forcing.amplitude", "tracks.forcing"}


def damping(draft: Draft, scales: Scales) -> None:
    known = draft.known
    if known.viscosity is None and "flow.viscosity" not in known.settings:
        draft.warnings.append("no viscosity is known, so it is taken as 0: give --viscosity")
    draft.set(
        "flow.viscosity",
        known.viscosity or 0.0,
        "assumed" if known.viscosity is None else "given",
    )
    for key in ("flow.hyperviscosity", "flow.hypofriction"):
        draft.set(key, 0.0, "a real fluid has none")
    if not draft.space.has_bottom:
        return
    if known.depth and known.viscosity:
        drag = known.viscosity * (math.pi / 2 / known.depth) ** 2
        draft.set("flow.bottom_drag", rounded(drag), "viscosity (pi / 2 depth)^2")
    elif not known.settings.keys() & {"flow.bottom_drag", "flow.hypofriction"}:
        drag = rounded(ASSUMED_DRAG / scales.turnover)
        draft.set("flow.bottom_drag", drag, f"assumed: {ASSUMED_DRAG:g} in a turnover")
        draft.warnings.append(
            "the layer's drag is not known, and the forcing's power follows from it: give "
            "--depth, or --set flow.bottom_drag=RATE"
        )


def power(draft: Draft, scales: Scales) -> tuple[float, Power | None]:
    """It must make up for all that is lost. With the estimates behind it, unless it is assumed."""
    value, key = draft.value, "flow.forcing.power"
    given = draft.known.settings.keys() & _FORCES
    found: Power | None = estimate_power(scales, value("flow.viscosity"), value("flow.bottom_drag"))
    # Those act on the smallest and the largest scales, of which tracks say too little.
    if not found or not found.total or value("flow.hyperviscosity") or value("flow.hypofriction"):
        fraction = draft.usual.loss
        cause = f"all causes, if that is {fraction:.2g} of its energy in a turnover"
        found, losses = None, {cause: fraction * scales.energy / scales.turnover}
        draft.warnings += [f"the power is assumed: give --set {key}"] * (not given)
    else:
        losses = {"bottom drag": found.drag, "viscosity": found.viscous}
        if found.is_disputed and not given:
            draft.warnings.append(
                f"the power is only a rough estimate: {found}. Check --viscosity, and if you know "
                f"the dissipation rate, give --set {key}=RATE"
            )
    total = sum(losses.values())
    if given - {key}:
        return total, found
    parts = ", ".join(f"{loss:.3g} to {name}" for name, loss in losses.items() if loss)
    return draft.set(key, rounded(total), f"the flow loses {parts}"), found


def forced_wavenumber(draft: Draft, scales: Scales, power: float) -> tuple[float, str]:
    if scale := draft.known.forcing_scale:
        return 2 * math.pi / scale, "around the given wavelength"
    if not draft.space.cascades:
        # Between nearer particles a tracker's errors would pass for eddies.
        peak = scales.spectrum.enstrophy_peak(math.pi / 2 / scales.apart)
        return peak / _PEAK_IN_THE_BAND, "from just below the peak of k^2 E, fitted to pairs"
    # Where the forced eddies hold too much energy, training damps the smaller ones for it.
    speed, usual = scales.speed, _FORCED_PHASE / scales.eddy
    inertial = _INERTIAL_LOSS * speed**3
    viscous = _VISCOUS_LOSS * draft.value("flow.viscosity") * speed**2
    found = 2 * power / (inertial + math.sqrt(inertial**2 + 4 * viscous * power))
    if usual / 2 <= found <= 2 * usual:
        return found, "where this power gives the tracks' energy"
    reason = f"as far as the integral length, {scales.eddy:.3g}, allows for this power"
    return min(max(found, usual / 2), 2 * usual), reason


def box(draft: Draft, scales: Scales, wavenumber: tuple[float, str]) -> None:
    view, wavelength = scales.tracks.size.max(), 2 * math.pi / wavenumber[0]
    waves = draft.usual.lowest_forced_mode
    length, reason = max(
        (rounded(_MARGIN * view), f"{_MARGIN} times the view, which is not periodic"),
        (rounded(waves * wavelength), f"{waves:g} forced wavelengths"),
    )
    if draft.known.periodic:
        length, reason = float(f"{view:.5g}"), "the view, which is periodic"
    length = draft.set("flow.length", length, reason)
    low, high = map(rounded, _BAND * max(length / wavelength, 1 / _BAND[0]))
    draft.set("flow.forcing.band", [low, high], wavenumber[1])
