"""What the solver makes of one state, for those who measure it or prepare it."""

import functools

import numpy as np

from hpc_sgs.closures.interface import Closure, bound_to
from hpc_sgs.geometry import stress_pairs
from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.kernels.padding import layout_of
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.frame import Frame


def _equations(physics: Physics, count: int, dtype: np.dtype) -> tuple[BoxEquations, Frame]:
    plain = {"n", "length", "dimensions", "walls", "stretch", "interpolation"}
    return _plain_equations(
        count, dtype, **{name: getattr(physics, name) for name in sorted(plain)}
    )


@functools.lru_cache(2)
def _plain_equations(count: int, dtype: np.dtype, **mesh: object) -> tuple[BoxEquations, Frame]:
    equations = BoxEquations(Physics(dt=1.0, **mesh), None, count, dtype)  # type: ignore[arg-type]
    return equations, equations.frame()


def _loaded(physics: Physics, u: Array, x: Array | None = None) -> tuple[BoxEquations, Frame]:
    x = np.empty((0, len(u))) if x is None else x
    equations, frame = _equations(physics, len(x), np.result_type(u, np.float32))
    equations.load(State(u, np.zeros_like(x), x), frame)
    return equations, frame


def solenoidal(physics: Physics, u: Array) -> Array:
    """The part of a velocity that has no divergence and passes through no wall."""
    return _loaded(physics, u)[1].view.u.copy()


def velocity_at(physics: Physics, u: Array, x: Array) -> Array:
    """That part, interpolated to positions (N_p, dimensions)."""
    equations, frame = _loaded(physics, u, x)
    return equations.slip(frame).T


def closure_stress(
    physics: Physics, closure: Closure | None, u: Array, key: tuple[int, ...] = (0,)
) -> Array:
    """The stress h whose divergence joins du/dt, so -h adds to a Reynolds stress.

    Its components are in the order of `geometry.stress_pairs`, each on its own lattice. `key` picks
    a symmetric closure's orientation.
    """
    frame, pairs = _loaded(physics, u)[1], stress_pairs(len(u))
    bound = bound_to(closure, physics, 0, frame.u.dtype)
    bound.begin_step(key)
    if (rows := bound.stress(frame)) is None:
        return np.zeros((len(pairs), *physics.shape), frame.u.dtype)
    stress = layout_of(physics.grid).as_fields(rows[: len(pairs)]).copy()
    if physics.walls:
        stress[[k for k, pair in enumerate(pairs) if pair.count(WALL_AXIS) == 1], :, 0] = 0
    return stress
