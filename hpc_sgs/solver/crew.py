"""The processes that run one LES."""

from collections.abc import Sequence

from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import BoundClosure, Closure, bound_to
from hpc_sgs.physics import Array, Physics, Species
from hpc_sgs.solver.equations import BoxEquations


class Crew:
    """One process alone. `parallel.shared_les` has several."""

    size = 1

    def for_closure(self, closure: Closure | None) -> "Crew":
        """Those that can run it."""
        return self

    def bind(
        self, closure: Closure | None, physics: Physics, n_particles: int, dtype: DTypeLike
    ) -> BoundClosure:
        return bound_to(closure, physics, n_particles, dtype)

    def equations(
        self,
        physics: Physics,
        forcing: Array | None,
        n_particles: int,
        dtype: DTypeLike,
        species: Sequence[Species] = (),
    ) -> BoxEquations:
        return BoxEquations(physics, forcing, n_particles, dtype, species)


ALONE = Crew()
