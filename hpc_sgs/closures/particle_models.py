"""Classical closures that also give the particles some of what the filter took."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.backscatter import JansenHeld
from hpc_sgs.closures.classical import BoundClassical, ClassicalClosure, Dial, Smagorinsky
from hpc_sgs.closures.differences import Gradient, second_differences
from hpc_sgs.closures.interface import LocatedStage
from hpc_sgs.kernels.coupling import COUPLINGS
from hpc_sgs.kernels.padding import interior, wrapped
from hpc_sgs.physics import Array, Physics

_DECONVOLUTION = {"deconvolution": Dial(2.0, needs_particles=True)}


def _at_particles(fields: Array, stage: LocatedStage, factor: float = 1.0) -> Array:
    """Of fields on the velocity's lattices."""
    seen, where = np.empty_like(stage.v), (stage.cells, stage.fractions)
    COUPLINGS[len(fields)].slip(wrapped(fields), *where, np.zeros_like(seen), seen)
    return factor * seen


@dataclass(frozen=True, eq=False)
class _Deconvolving(ClassicalClosure):
    """Particles feel u - deconvolution * spacing^2 / 24 * Laplacian(u).

    At 1 that undoes the box filter to second order. More also undoes the interpolation's smoothing.
    """

    deconvolution: float = field(default=0.0, kw_only=True)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClassical:
        return _BoundDeconvolution(self, physics, -self.deconvolution / 24 / physics.tau_p)


class _BoundDeconvolution(BoundClassical):
    def __init__(self, closure: ClassicalClosure, physics: Physics, rate: float) -> None:
        super().__init__(closure, physics)
        self._rate = rate

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        rough = second_differences(interior(stage.u, len(out)), range(-len(out), 0))
        out += _at_particles(rough, stage, self._rate)


@dataclass(frozen=True, eq=False)
class Deconvolution(_Deconvolving, JansenHeld):
    kind, label = "deconvolution", "Jansen-Held with deconvolution"
    dials: ClassVar = JansenHeld.dials | _DECONVOLUTION


@dataclass(frozen=True, eq=False)
class SmagorinskyDeconvolution(_Deconvolving, Smagorinsky):
    kind, label = "smagorinsky_deconvolution", "Smagorinsky with deconvolution"
    dials: ClassVar = Smagorinsky.dials | _DECONVOLUTION


@dataclass(frozen=True, eq=False)
class PozorskiApte(Smagorinsky):
    """Smagorinsky's stress, and particles that also feel a random velocity u'.

    Its energy is subgrid_energy * (spacing |S|)^2, and it is renewed as eddies of one cell turn
    over or are crossed. Each step takes it exactly to its next value, in a straight line.
    """

    kind, label = "pozorski_apte", "Smagorinsky with Pozorski-Apte"
    dials: ClassVar = Smagorinsky.dials | {"subgrid_energy": Dial(0.09, needs_particles=True)}

    subgrid_energy: float = field(default=0.0, kw_only=True)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClassical:
        return _BoundPozorskiApte(self, physics)


class _BoundPozorskiApte(BoundClassical):
    def __init__(self, closure: PozorskiApte, physics: Physics) -> None:
        super().__init__(closure, physics)
        self.carried_rows = physics.dimensions
        self._share = 2 / physics.dimensions * closure.subgrid_energy

    def begin_step(self, key: tuple[int, ...]) -> None:
        super().begin_step(key)
        self._draws = np.random.default_rng([*key, 2])
        self._slope: Array | None = None

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        physics = self._physics
        if self._slope is None:
            self._slope = (self._renewed(stage, physics.tau_p * out) - stage.carried) / physics.dt
        carried_slope[...] = self._slope
        out += stage.carried / physics.tau_p

    def _renewed(self, stage: LocatedStage, slip: Array) -> Array:
        gradient = Gradient(interior(stage.u, len(slip)))
        on_faces = gradient.halfway(np.square(gradient.strain_rate()), -1, gradient.axes[:1])
        variance = self._share * _at_particles(np.array([on_faces] * len(slip)), stage)[0]
        square, noise = np.square(slip).sum(0), self._draws.standard_normal(slip.shape)

        def relaxed(crossing: int) -> Array:
            rate = np.sqrt(variance + crossing * square) / self._physics.spacing
            kept = np.exp(-self._physics.dt * rate)
            return kept * stage.carried + np.sqrt(variance * (1 - kept**2)) * noise

        # Across the slip an eddy is left twice as soon as along it.
        along, across = relaxed(1), relaxed(4)
        return across + slip * (slip * (along - across)).sum(0) / np.where(
            square > 0, square, math.inf
        )
