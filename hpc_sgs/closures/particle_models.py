"""Classical closures that also give the particles some of what the filter took."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.backscatter import JansenHeld
from hpc_sgs.closures.classical import BoundClassical, ClassicalClosure, Dial, Smagorinsky, Wale
from hpc_sgs.closures.differences import Gradient, metrics_of, second_differences
from hpc_sgs.closures.interface import LocatedStage
from hpc_sgs.kernels import particles
from hpc_sgs.kernels.coupling import COUPLINGS
from hpc_sgs.kernels.padding import GHOSTS, wrapped
from hpc_sgs.physics import Array, Physics

_DECONVOLUTION = {"deconvolution": Dial(2.0, needs_particles=True)}


@dataclass(frozen=True, eq=False)
class _Deconvolving(ClassicalClosure):
    """Particles see u - deconvolution / 24 * (its second differences along the periodic axes).

    At 1 that undoes the box filter to second order. More also undoes the interpolation's smoothing.
    Across walls the cells are thin, and such differences would give the seen flow a divergence.
    """

    deconvolution: float = field(default=0.0, kw_only=True)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClassical:
        return _BoundDeconvolution(self, physics)


class _BoundDeconvolution(BoundClassical):
    _closure: _Deconvolving

    def seen_flow(self, stage: LocatedStage) -> Array:
        if self._is_due(stage):
            u = self._flow(stage)
            rough = second_differences(u, metrics_of(u, self._grid).periodic)
            self._restored = self._layout.padded(-self._closure.deconvolution / 24 * rough)
        return stage.u + self._restored


@dataclass(frozen=True, eq=False)
class Deconvolution(_Deconvolving, JansenHeld):
    kind, label = "deconvolution", "Jansen-Held with deconvolution"
    dials: ClassVar = JansenHeld.dials | _DECONVOLUTION


@dataclass(frozen=True, eq=False)
class SmagorinskyDeconvolution(_Deconvolving, Smagorinsky):
    kind, label = "smagorinsky_deconvolution", "Smagorinsky with deconvolution"
    dials: ClassVar = Smagorinsky.dials | _DECONVOLUTION


@dataclass(frozen=True, eq=False)
class WaleDeconvolution(_Deconvolving, Wale):
    kind, label = "wale_deconvolution", "WALE with deconvolution"
    dials: ClassVar = Wale.dials | _DECONVOLUTION


@dataclass(frozen=True, eq=False)
class PozorskiApte(Smagorinsky):
    """Smagorinsky's stress, and particles that also feel a random velocity u'.

    Its energy is subgrid_energy * (spacing |S|)^2, and it is renewed as eddies of one cell turn
    over or are crossed. Each step takes it exactly to its next value, in a straight line.
    """

    kind, label = "pozorski_apte", "Smagorinsky with Pozorski-Apte"
    dials: ClassVar = Smagorinsky.dials | {"subgrid_energy": Dial(0.09, needs_particles=True)}
    needs_no_walls = "with no drift, it would gather tracers at them. Use smagorinsky_langevin"

    subgrid_energy: float = field(default=0.0, kw_only=True)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClassical:
        return _BoundPozorskiApte(self, physics)


class _BoundPozorskiApte(BoundClassical):
    def __init__(self, closure: PozorskiApte, physics: Physics) -> None:
        super().__init__(closure, physics)
        self.carried_rows = physics.dimensions
        self._share = 2 / physics.dimensions * closure.subgrid_energy

    def begin_step(self, key: tuple[int, ...]) -> None:
        self._draws = np.random.default_rng([*key, 2])

    def add_slip(self, stage: LocatedStage, slip: Array, carried_slope: Array) -> None:
        if not stage.number:
            self._slope = (self._renewed(stage, slip) - stage.carried) / self._physics.dt
        carried_slope[...] = self._slope
        slip += stage.carried

    def _at_particles(self, on_x_faces: Array, stage: LocatedStage) -> Array:
        """By linear interpolation, whichever the particles have: it keeps a variance positive."""
        grid, d, where = self._grid, len(stage.v), (stage.cells, stage.fractions)
        if self._physics.interpolation == "solenoidal":
            where = np.empty_like(stage.cells), np.empty_like(stage.fractions)
            block = grid.shape, (0,) * d, grid.shape, GHOSTS[d]
            particles.locate(stage.x, grid.spacings, *block, *where)
        found = np.empty_like(stage.v)
        COUPLINGS[d].slip(wrapped(np.array([on_x_faces] * d)), *where, np.zeros_like(found), found)
        return found[0]

    def _renewed(self, stage: LocatedStage, slip: Array) -> Array:
        gradient = Gradient(self._flow(stage), self._grid)
        on_faces = gradient.halfway(np.square(gradient.strain_rate()), -1, gradient.axes[:1])
        variance = self._share * self._at_particles(on_faces, stage)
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
