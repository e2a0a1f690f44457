"""What the solver makes of a closure in a small random flow, for `make check` to compare with."""

import itertools

import numpy as np

from hpc_sgs.closures.langevin_head import white_noise
from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.closures.orientation import drawn_orientation
from hpc_sgs.export.languages import Language
from hpc_sgs.export.tables import Exportable, orientations
from hpc_sgs.geometry import Orientation, stress_pairs
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.equations import BoxEquations

# The smallest mesh on which no two cells of a patch are the same.
_CELLS, _PARTICLES = 6, 24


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


def _key_that_draws(orientation: Orientation) -> tuple[int, ...]:
    keys = ((step,) for step in itertools.count())
    return next(key for key in keys if drawn_orientation(key, len(orientation.axes)) == orientation)


def check_values(closure: Exportable, language: Language) -> str:
    """An array to a line, in the order in which the templates' `sgs_check` reads them."""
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
        key = _key_that_draws(orientation)
        bound.begin_step(key)
        stress = np.asarray(bound.stress(frame))[: len(stress_pairs(d)), : physics.cells]
        acceleration, slope = np.zeros((2, *rows))
        lines.append(language.in_memory(stress.reshape(-1, *physics.shape)).copy())
        bound.add_acceleration(frame, acceleration, slope[: bound.carried_rows])
        # The same draws as `begin_step` has made for the noise factor.
        draws = np.random.default_rng([*key, 1]).standard_normal(rows)
        lines += [draws.T, white_noise(key, rows, physics.dt).T, acceleration.T, slope.T]
    return "".join(" ".join(map(repr, line.ravel().tolist())) + "\n" for line in lines)
