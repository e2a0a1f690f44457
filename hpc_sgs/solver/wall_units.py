"""The scales of a plane channel before it is run, from a law for its friction."""

import math
from typing import NamedTuple, Self

# The logarithmic law, integrated over the height: U_b / u_tau = ln(Re_tau) / KARMAN + _OFFSET.
KARMAN, _OFFSET = 0.41, 3.04


def _bulk_in_wall_units(re_tau: float) -> float:
    """That of laminar flow, where it is less."""
    return min(re_tau / 3, math.log(max(re_tau, 1)) / KARMAN + _OFFSET)


def nominal_re_tau(bulk_reynolds: float) -> float:
    re_tau = math.sqrt(3 * bulk_reynolds)
    for _ in range(60):
        re_tau = math.sqrt(re_tau * bulk_reynolds / _bulk_in_wall_units(re_tau))
    return re_tau


class WallUnits(NamedTuple):
    """One of the two velocities is imposed, and the other is nominal."""

    half_height: float
    viscosity: float
    bulk_velocity: float
    friction_velocity: float

    @classmethod
    def at_flow_rate(cls, half_height: float, viscosity: float, bulk_velocity: float) -> Self:
        re_tau = nominal_re_tau(bulk_velocity * half_height / viscosity)
        return cls(half_height, viscosity, bulk_velocity, re_tau * viscosity / half_height)

    @classmethod
    def at_gradient(cls, half_height: float, viscosity: float, pressure_gradient: float) -> Self:
        speed = math.sqrt(pressure_gradient * half_height)
        bulk = speed * _bulk_in_wall_units(speed * half_height / viscosity)
        return cls(half_height, viscosity, bulk, speed)

    @property
    def re_tau(self) -> float:
        return self.half_height / self.length

    @property
    def bulk_reynolds(self) -> float:
        return self.bulk_velocity * self.half_height / self.viscosity

    @property
    def length(self) -> float:
        """nu / u_tau."""
        return self.viscosity / self.friction_velocity

    @property
    def time(self) -> float:
        """nu / u_tau^2."""
        return self.length / self.friction_velocity

    @property
    def turnover(self) -> float:
        """h / u_tau."""
        return self.half_height / self.friction_velocity
