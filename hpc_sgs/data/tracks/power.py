"""The power that a recording's flow loses, estimated in two ways."""

import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.tracks.scales import Scales
from hpc_sgs.data.tracks.short_range import Interval

# The peak of D_LL / (power r)^(2/3) in a laboratory. It nears 2.1 only at high Reynolds numbers.
_KOLMOGOROV_CONSTANT = 1.75
# At a low Reynolds number D_LL peaks lower still. This many times viscosity D_LL / r² make
# up for that, and are about the whole loss of a laminar flow with one wavelength.
_VISCOUS_PART = 22.0
# They disagree if they differ by the first factor, and by the second beyond the gradients' bounds.
_DISAGREEMENT, _BEYOND_BOUNDS = 2.0, 1.25
# Heavy particles sample the gradients unevenly, which widens the bounds by this factor.
_UNEVEN_SAMPLING = 1.5
# With bounds this factor apart, too few pairs are close enough to show the gradients.
_UNRESOLVED = 4.0
# With bounds this factor apart, the gradients are no better than the two-thirds law.
_ROUGH = 2.0


class Power(NamedTuple):
    """The first three are losses to viscosity: the one adopted, and the two estimates."""

    viscous: float
    by_gradients: Interval
    by_eddies: float
    # How `by_eddies` was found.
    law: str
    drag: float

    @property
    def total(self) -> float:
        return self.viscous + self.drag

    @property
    def is_resolved(self) -> bool:
        return self.by_gradients.high < _UNRESOLVED * self.by_gradients.low

    @property
    def allowed_by_gradients(self) -> float:
        """Their estimate, or if they give only bounds, the nearest to the other within those."""
        value, low, high = self.by_gradients
        return value if self.is_resolved else min(max(self.by_eddies, low), high)

    @property
    def ratio(self) -> float:
        """Of the larger estimate of the whole power to the smaller."""
        both = self.drag + np.array([self.allowed_by_gradients, self.by_eddies])
        return float(both.max() / both.min()) if both.min() > 0 else 1.0

    @property
    def is_disputed(self) -> bool:
        low, high = (self.drag + bound for bound in self.by_gradients[1:])
        is_within = low / _BEYOND_BOUNDS <= self.drag + self.by_eddies <= high * _BEYOND_BOUNDS
        return self.ratio > _DISAGREEMENT and not is_within

    def __str__(self) -> str:
        value, low, high = (self.drag + each for each in self.by_gradients)
        bounds = f"{low:.2g} to {high:.2g}" if math.isfinite(high) else f"at least {low:.2g}"
        gradients = f"{value:.3g}" if self.is_resolved else bounds
        return (
            f"{self.law} gives {self.drag + self.by_eddies:.3g}, and the velocity gradients "
            f"between close pairs give {gradients}"
        )


def estimate_power(scales: Scales, viscosity: float, bottom_drag: float) -> Power:
    """The gradients assume no law of turbulence, so they count wherever the pairs resolve them."""
    tracks = scales.tracks
    if scales.space.cascades:
        second, law = _by_two_thirds_law(scales, viscosity), "Kolmogorov's two-thirds law"
    else:
        second, law = viscosity * scales.vorticity**2, "the energy spectrum"
    drag = 2 * bottom_drag * scales.energy
    value, low, high = tracks.short_range(0.0).enstrophy
    if not viscosity or not second or math.isnan(value):
        return Power(second, Interval(math.nan, 0.0, math.inf), second, law, drag)
    widening = _UNEVEN_SAMPLING if tracks.reading.tau_p else 1.0
    first = Interval(viscosity * value, viscosity * low / widening, viscosity * high * widening)
    found = Power(first.value, first, second, law, drag)
    # In 2D the spectrum spans the eddies that dissipate, and is the more precise.
    if not scales.space.cascades and not found.is_disputed:
        return found._replace(viscous=second)
    if found.is_disputed or not found.is_resolved:
        return found._replace(viscous=found.allowed_by_gradients)
    is_rough = first.high > _ROUGH * first.low
    return found._replace(viscous=math.sqrt(first.value * second)) if is_rough else found


def _by_two_thirds_law(scales: Scales, viscosity: float) -> float:
    """At the peak of D_LL / r^(2/3), beyond the separations at which the noise matters most."""
    structure = scales.tracks.structure
    r = structure.having(min(100, structure.pairs.max())).distance
    if not len(r := r[r > scales.eddy / 4]):
        return 0.0
    function = scales.spectrum.longitudinal(r)
    rates = (function / _KOLMOGOROV_CONSTANT) ** 1.5 / r
    return float((rates + _VISCOUS_PART * viscosity * function / r**2)[rates.argmax()])
