"""What the solver makes of a closure in a small random flow, for `make check` to compare with."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from hpc_sgs.closures.langevin_head import white_noise
from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.closures.orientation import drawn_orientation
from hpc_sgs.closures.seen_flow import SeenFlowClosure
from hpc_sgs.export.languages import Language
from hpc_sgs.export.tables import Exportable, orientations
from hpc_sgs.geometry import Orientation, stress_pairs
from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.kernels.padding import layout_of
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.sampling import closure_stress

# The smallest mesh on which no two cells of a patch are the same.
_CELLS, _PARTICLES = 6, 24
# For the seen flow: a channel, and a box of cubes, which alone has all the orientations.
_PLAIN: dict[str, Any] = {
    "dimensions": 3,
    "dt": 0.1,
    "viscosity": 0.04,
    "interpolation": "solenoidal",
}
_MESHES = (
    Physics(n=(6, 7, 4), length=(5, 2, 2.5), walls=True, stretch=1.5, **_PLAIN),
    Physics(n=(4, 6, 4), length=(3, 4.5, 3), **_PLAIN),
)


def _flow(closure: Exportable) -> tuple[Physics, float]:
    """A flow and its speed, at which no input is saturated or zero."""
    speed, spacing, tau_p = 1.0, 0.75, 0.4
    if isinstance(closure, NeuralClosure):
        speed = closure.velocity_scale
        spacing, tau_p = spacing * closure.reference_spacing, tau_p * closure.reference_tau_p
    # A limit on the Courant number then holds in about half of the cells.
    courant = 0.75 * getattr(closure, "courant_limit", 0) or 0.1
    physics = Physics(
        n=_CELLS,
        length=_CELLS * spacing,
        dt=courant * spacing / speed,
        viscosity=0.05 * speed * spacing,
        tau_p=tau_p,
        dimensions=closure.dimensions,
    )
    return physics, speed


def key_that_draws(orientation: Orientation, mirrors_only: bool = False) -> tuple[int, ...]:
    keys = ((step,) for step in itertools.count())
    d = len(orientation.axes)
    return next(key for key in keys if drawn_orientation(key, d, mirrors_only) == orientation)


def _accelerating(closure: Exportable, language: Language) -> list[Array]:
    (physics, speed), d = _flow(closure), closure.dimensions
    rng, rows = np.random.default_rng(0), (d, _PARTICLES)
    equations = BoxEquations(physics, None, _PARTICLES, float)
    equations.closure = bound = closure.bind(physics, _PARTICLES, float)
    u, v = rng.normal(0, speed, (d, *physics.shape)), rng.normal(0, speed, rows).T
    x, frame = rng.uniform(0, physics.length, rows).T, equations.frame()
    equations.load(State(u, v, x), frame)
    carried = rng.normal(0, 0.1 * speed, rows)
    frame.carried[...] = carried[: bound.carried_rows]

    lines: list[Array] = [
        np.array([_CELLS, _PARTICLES]),
        np.array([physics.spacing, physics.viscosity, physics.tau_p, physics.dt]),
        language.in_memory(frame.view.u),
        # A host need not keep its particles inside the box.
        x + physics.length * rng.integers(-1, 2, x.shape),
        v,
        carried.T,
    ]
    for orientation in orientations(closure):
        key = key_that_draws(orientation)
        bound.begin_step(key)
        stress = np.asarray(bound.stress(frame))[: len(stress_pairs(d)), : physics.cells]
        acceleration, slope = np.zeros((2, *rows))
        lines.append(language.in_memory(stress.reshape(-1, *physics.shape)).copy())
        bound.add_acceleration(frame, acceleration, slope[: bound.carried_rows])
        # The same draws as `begin_step` has made for the noise factor.
        draws = np.random.default_rng([*key, 1]).standard_normal(rows)
        lines += [draws.T, white_noise(key, rows, physics.dt).T, acceleration.T, slope.T]
    return lines


def _seen_flow(closure: SeenFlowClosure, language: Language, physics: Physics) -> list[Array]:
    grid, rng, layout = physics.grid, np.random.default_rng(0), layout_of(physics.grid)
    # A limit on the Courant number then holds in about half of the cells.
    dt = 0.8 * (closure.courant_limit or 1) * min(grid.spacings)
    physics = dataclasses.replace(physics, dt=dt)
    equations = BoxEquations(physics, None, _PARTICLES, float)
    equations.closure = bound = closure.bind(physics, _PARTICLES, float)
    x, forces = rng.uniform(0, grid.lengths, (_PARTICLES, 3)), rng.normal(size=(3, _PARTICLES))
    # Beside each wall, where the weights differ.
    x[:2, WALL_AXIS] = np.array([0.01, 0.99]) * grid.lengths[WALL_AXIS]
    frame, slope = equations.frame(), equations.frame()
    equations.load(State(rng.normal(size=(3, *grid.shape)), 0 * x, x), frame)
    equations.flow.add_particle_force(frame, forces, grid.cells / grid.volume, slope)
    spread, is_periodic = slope.view.u.copy(), [not axis.is_walled for axis in grid.axes]
    spread[WALL_AXIS, :, 0] *= is_periodic[WALL_AXIS]

    lines: list[Array] = [
        np.array([*grid.shape, *grid.lengths, physics.viscosity, grid.has_walls, _PARTICLES, dt]),
        grid.axes[WALL_AXIS].faces,
        language.in_memory(frame.view.u),
        x + np.multiply(grid.lengths, is_periodic) * rng.integers(-1, 2, x.shape),
        forces.T,
        equations.slip(frame).T,
        language.in_memory(spread),
    ]
    for orientation in orientations(closure)[: 8 if grid.has_walls else None]:
        key = key_that_draws(orientation, grid.has_walls)
        bound.begin_step(key)
        equations.tendency(frame, slope)
        fields = closure_stress(physics, closure, frame.view.u, key), layout.inside(frame.seen)
        lines += [language.in_memory(each.copy()) for each in fields]
    return lines


def check_values(closure: Exportable, language: Language) -> str:
    """An array to a line, in the order in which the templates' `sgs_check` reads them."""
    if isinstance(closure, SeenFlowClosure):
        lines = [line for mesh in _MESHES for line in _seen_flow(closure, language, mesh)]
    else:
        lines = _accelerating(closure, language)
    return "".join(" ".join(map(repr, line.ravel().tolist())) + "\n" for line in lines)
