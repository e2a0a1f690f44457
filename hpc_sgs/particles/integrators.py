"""From the particles' acceleration to the slopes that the Runge-Kutta step gives them."""

import functools
import math
from typing import Protocol

import numpy as np

from hpc_sgs.kernels import particles
from hpc_sgs.particles.boundary import Moving
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.particles.drag.law import settling_rates
from hpc_sgs.particles.interpolation import is_solenoidal
from hpc_sgs.physics import RK4_LIMIT, Array, Physics

# Near its limit the explicit step damps the slip far too slowly, and a closure adds to its rate.
_NEARLY_UNSTABLE = 0.9 * RK4_LIMIT


class Stage(Moving, Protocol):
    acceleration: Array
    number: int  # in its step, from 0 to 3


class Explicit:
    """The classical step, as the flow has it. It needs dt below about 2.8 tau_p."""

    def __init__(self, physics: Physics, cloud: Cloud) -> None:
        self._physics, self._cloud = physics, cloud
        self._gravity = np.array(physics.gravity, cloud.dtype)[:, None]

    def slopes(self, stage: Stage, dt: float, slope: Moving) -> None:
        """Afterwards `stage.acceleration` is what the fluid takes back."""
        particles.motion(stage.acceleration, stage.v, slope.v, slope.x)
        if self._gravity.size:
            slope.v += self._gravity
        if self._physics.tracers:
            slope.x += self._physics.tau_p * stage.acceleration

    def begin_adjoint(self, slope_bar: Moving, a_bar: Array, bar: Moving) -> None:
        """Set `a_bar`. The cotangent of what the fluid took is added to it before `end_adjoint`."""
        particles.motion_adjoint(slope_bar.v, slope_bar.x, a_bar, bar.v)
        if self._physics.tracers:
            a_bar += self._physics.tau_p * slope_bar.x

    def end_adjoint(self, stage: Stage, slope_bar: Moving, a_bar: Array, bar: Moving) -> None:
        pass


def _phi(k: int, z: float) -> float:
    """The sum over n of z^n / (n + k)!."""
    if abs(z) < 2:
        return sum(z**n / math.factorial(n + k) for n in range(30))
    return (_phi(k - 1, z) - 1 / math.factorial(k - 1)) / z if k else math.exp(z)


def _krogstad(z: float, integrals: int) -> Array:
    """How the four pulls move the next stage or the end, for v or, integrated once more, for x."""
    half, second = (_phi(k + integrals, z / 2) / 2**integrals for k in (1, 2))
    p1, p2, p3 = (_phi(k + integrals, z) for k in (1, 2, 3))
    return np.array(
        [
            [half / 2, 0, 0, 0],
            [half / 2 - second, second, 0, 0],
            [p1 - 2 * p2, 0, 2 * p2, 0],
            [p1 - 3 * p2 + 4 * p3, 2 * p2 - 4 * p3, 2 * p2 - 4 * p3, 4 * p3 - p2],
        ]
    )


_CLASSICAL = np.array([[3, 0, 0, 0], [0, 3, 0, 0], [0, 0, 6, 0], [1, 2, 2, 1]]) / 6


@functools.cache
def _table(rates: tuple[float, ...], dt: float, dtype: np.dtype) -> Array:
    """For each species and stage: the pulls' factors in the slopes of v and x, and its rate."""

    def of(rate: float) -> Array:
        v, x = (np.linalg.solve(_CLASSICAL, _krogstad(-dt * rate, k)) for k in (0, 1))
        return np.column_stack([v, dt * x, np.full(4, rate)])

    return np.array([of(rate) for rate in rates], dtype)


class Exponential(Explicit):
    """Krogstad's exponential Runge-Kutta step, which takes the drag's term -r v exactly.

    For Stokes drag the rate r is 1 / tau_p. A stage's pull is its dv/dt + r (v - v_0), where v_0
    starts the step. The slopes are those with which the classical step lands on Krogstad's stages.
    The fluid takes back the same slopes, so momentum is conserved.
    """

    def __init__(self, physics: Physics, cloud: Cloud) -> None:
        super().__init__(physics, cloud)
        self._gravity = np.array(physics.gravity or [0] * physics.dimensions, cloud.dtype)
        self._rates = tuple(settling_rates(physics, cloud.species))
        self._kept = self._kept_bar = np.zeros((5, 0, 0), cloud.dtype)

    def _rules(self, stage: Stage, dt: float) -> tuple[int, Array, Array]:
        if self._kept.shape[1:] != stage.v.shape:
            self._kept, self._kept_bar = np.zeros((2, 5, *stage.v.shape), stage.v.dtype)
        return stage.number, _table(self._rates, dt, stage.v.dtype), self._cloud.members

    def slopes(self, stage: Stage, dt: float, slope: Moving) -> None:
        given = *self._rules(stage, dt), self._gravity, stage.v
        particles.exponential_motion(*given, self._kept, stage.acceleration, slope.v, slope.x)

    def begin_adjoint(self, slope_bar: Moving, a_bar: Array, bar: Moving) -> None:
        a_bar[...] = slope_bar.v

    def end_adjoint(self, stage: Stage, slope_bar: Moving, a_bar: Array, bar: Moving) -> None:
        rules = self._rules(stage, self._physics.dt)
        particles.exponential_motion_adjoint(*rules, slope_bar.x, self._kept_bar, a_bar, bar.v)


def is_exponential(physics: Physics, cloud: Cloud | None = None) -> bool:
    """Unless the physics says which, the explicit step serves while it is safe."""
    if physics.integrator or physics.tracers:
        return physics.integrator == "exponential" and not physics.tracers
    species = cloud.species if cloud else physics.all_species
    loading = sum(each.mass_loading for each in species)
    stiffness = (1 + loading) * physics.dt * max(settling_rates(physics, species))
    # Runs of the plainest kind keep the step that they have always had, up to its limit.
    is_plain = physics.drag == "stokes" and not is_solenoidal(physics)
    return stiffness > (_NEARLY_UNSTABLE if is_plain else 1)


def integrator_of(physics: Physics, cloud: Cloud) -> Explicit:
    return (Exponential if is_exponential(physics, cloud) else Explicit)(physics, cloud)
