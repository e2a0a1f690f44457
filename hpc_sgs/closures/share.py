"""The cells and the particles on which one process runs a closure."""

import math

from hpc_sgs.grid import Grid
from hpc_sgs.kernels.padding import block_layout
from hpc_sgs.physics import Array


class Share:
    """Some `planes` across the first stored axis, and some `particles` of `all_particles`.

    This one is alone, so by default it has them all.
    """

    def __init__(
        self,
        grid: Grid,
        all_particles: int,
        planes: range | None = None,
        particles: range | None = None,
    ) -> None:
        whole, *across = grid.stored_shape
        planes = range(whole) if planes is None else planes
        particles = range(all_particles) if particles is None else particles
        self.layout, self._plane = (
            block_layout((len(planes), *across), grid.order),
            math.prod(across),
        )
        self.cells = slice(planes.start * self._plane, planes.stop * self._plane)
        self.particles = slice(particles.start, particles.stop)
        self.n_cells, self.n_particles = len(planes) * self._plane, len(particles)
        self.all_particles = all_particles

    def particle_mean(self, rows: Array) -> Array:
        """Over all processes, as a column."""
        return rows.mean(1, keepdims=True)

    def pass_on(self, rows: Array, which: list[int], way: int) -> None:
        """Give the first plane of some rows to the next process or, for a `way` of -1, the last."""
