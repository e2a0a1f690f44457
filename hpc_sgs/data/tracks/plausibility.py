"""Whether what is said of the fluid can be meant in the tracks' units."""

import math
from collections.abc import Iterator

from hpc_sgs.data.tracks.file import TrackFile
from hpc_sgs.data.tracks.scales import Scales
from hpc_sgs.data.unit_names import METRES, SECONDS

# In m²/s: from below liquid helium's to the thickest silicone oils'.
_VISCOSITIES, _WATER = (5e-9, 0.1), 1e-6
# u' l / viscosity. The upper limit serves only where the units are unknown.
_REYNOLDS_NUMBERS = (1.0, 1e6)
# The bottom drag's rate, per turnover.
_STRONGEST_DRAG = 30.0
# The forced wavelength, in integral lengths.
_FORCED_WAVELENGTHS = (0.1, 100.0)


def named_units(file: TrackFile) -> dict[str, str]:
    """Those that have a name, under "length" and "time"."""
    units = {"length": file.length_unit, "time": file.time_unit}
    return {kind: name for kind, name in units.items() if name != kind}


def doubts(
    scales: Scales, viscosity: float, bottom_drag: float, wavelength: float | None = None
) -> Iterator[str]:
    file = scales.tracks.file
    length, time = file.length_unit, file.time_unit
    remedy = f"Give it in the tracks' units, which are [{length}] and [{time}]"
    in_si = METRES.get(length, math.nan) ** 2 / SECONDS.get(time, math.nan)
    if has_units := math.isfinite(in_si):
        water = f", where water has {_WATER / in_si:.3g}"
    else:
        water = ", or import them again with --position-unit and --fps"
    if viscosity:
        reynolds, given = scales.speed * scales.eddy / viscosity, f"{viscosity:.3g}"
        if has_units and not _VISCOSITIES[0] <= viscosity * in_si <= _VISCOSITIES[1]:
            yield f"no fluid has a viscosity of {given} {length}^2/{time}. {remedy}{water}"
        elif reynolds < _REYNOLDS_NUMBERS[0] or (reynolds > _REYNOLDS_NUMBERS[1] and not has_units):
            yield (
                f"a viscosity of {given} gives this flow an unlikely Reynolds number, "
                f"{reynolds:.2g}. {remedy}{water}"
            )
    if (rate := bottom_drag * scales.turnover) > _STRONGEST_DRAG:
        yield (
            f"a bottom drag of {bottom_drag:.3g} would stop the flow {rate:.2g} times in a "
            f"turnover. If it comes from --depth, that is too small. {remedy}"
        )
    if (
        wavelength
        and not _FORCED_WAVELENGTHS[0] < wavelength / scales.eddy < _FORCED_WAVELENGTHS[1]
    ):
        yield (
            f"a forced wavelength of {wavelength:.3g} is far from the size of the eddies, "
            f"{scales.eddy:.3g}. {remedy}"
        )
