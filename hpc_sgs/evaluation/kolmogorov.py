"""The scales of 3D turbulence that is forced at constant power, which it then dissipates."""

import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.config.derived import has_cascade, reduced_gravity
from hpc_sgs.config.schema import Config, Flow
from hpc_sgs.grid import PerAxis, box

_KOLMOGOROV_CONSTANT = 1.5
# The rms of a velocity component at a high Reynolds number, in units of (power * wavelength)^(1/3).
_SPEED_FACTOR = 0.85


class Kolmogorov(NamedTuple):
    viscosity: float
    dissipation: float

    @property
    def time(self) -> float:
        return math.sqrt(self.viscosity / self.dissipation)

    @property
    def length(self) -> float:
        return math.sqrt(self.viscosity * self.time)

    def taylor_reynolds(self, energy: float) -> float:
        """From the kinetic energy of all scales."""
        return 2 / 3 * energy * math.sqrt(15) * self.time / self.viscosity

    def settling_number(self, config: Config, tau_p: float) -> float:
        """The speed of fall in still fluid, divided by the Kolmogorov velocity."""
        return tau_p * math.hypot(*reduced_gravity(config)) * self.time / self.length

    def subgrid_energy(self, flow: Flow, spacing: float) -> float:
        """What a filter of that width takes from Pao's spectrum."""
        log_k = np.log(2 * math.pi / forced_wavelength(flow)) + np.arange(0.025, 25, 0.05)
        k = np.exp(log_k)
        damping = np.exp(-1.5 * _KOLMOGOROV_CONSTANT * (k * self.length) ** (4 / 3))
        spectrum = _KOLMOGOROV_CONSTANT * (self.dissipation / k) ** (2 / 3) * damping
        return float(np.trapezoid(spectrum * -np.expm1(-np.square(k * spacing) / 12), log_k))


def nominal_kolmogorov(flow: Flow) -> Kolmogorov | None:
    """As if the viscosity took all the power."""
    is_viscous = has_cascade(flow) and flow.viscosity
    return Kolmogorov(flow.viscosity, flow.forcing.power) if is_viscous else None


def kolmogorov_of(flow: Flow) -> Kolmogorov | None:
    """Only where the balance of energy gives it."""
    has_more = flow.hyperviscosity or flow.bottom_drag or flow.drivings
    return None if has_more else nominal_kolmogorov(flow)


def shortest_side(flow: Flow) -> float:
    """The forcing's modes are counted in waves along it."""
    return float(np.min(flow.length))


def forced_wavelength(flow: Flow) -> float:
    return 2 * shortest_side(flow) / sum(flow.forcing.band)


def forced_speed(flow: Flow) -> float:
    """An estimate of the rms of a velocity component, at which losses balance the power."""
    power, wavelength = flow.forcing.power, forced_wavelength(flow)
    k2 = (2 * math.pi / shortest_side(flow) * max(flow.forcing.band[0], 1)) ** 2
    linear = 3 * ((flow.viscosity + flow.hyperviscosity * k2) * k2 + flow.bottom_drag)
    speed = inviscid = _SPEED_FACTOR * math.cbrt(power * wavelength)
    for _ in range(60):  # each pass at least halves the error
        speed = math.sqrt(power / (power * speed / inviscid**3 + linear))
    return speed


def weight_speed(config: Config) -> float:
    """The scale of the currents that the weight of clusters can drive, with two-way coupling."""
    weight = config.particles.mass_loading * math.hypot(*reduced_gravity(config))
    return math.sqrt(weight * shortest_side(config.flow))


def is_driven_by_weight(config: Config) -> bool:
    """Then the flow may dissipate much more than the forcing's power."""
    return has_cascade(config.flow) and weight_speed(config) > forced_speed(config.flow)


def expected_numbers(
    config: Config, n: PerAxis, scales: Kolmogorov, tau_p: float
) -> dict[str, float]:
    """The dimensionless numbers that are known before a run, by their names in metrics.json."""
    spacing = box(n, config.flow.length, config.flow.dimensions).spacing
    numbers = {
        "taylor_reynolds": scales.taylor_reynolds(1.5 * forced_speed(config.flow) ** 2),
        "cell_in_kolmogorov_lengths": spacing / scales.length,
    }
    if config.particles.count and not config.particles.tracers:
        numbers["stokes"] = tau_p / scales.time
        numbers["settling_number"] = scales.settling_number(config, tau_p)
    return numbers
