"""The plain data that every layer shares. `geometry` has the index conventions."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpc_sgs.errors import InputError

Array = NDArray[Any]
Weights = dict[str, Array]

# RK4 damps a mode that decays at rate r only while r dt is below this.
RK4_LIMIT = 2.785


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The mesh, the time step and the coefficients of one simulation, fine or coarse."""

    n: int
    length: float
    dt: float
    viscosity: float = 0.0
    hyperviscosity: float = 0.0
    hypofriction: float = 0.0
    tau_p: float = 1.0
    mass_loading: float = 0.0

    def __post_init__(self) -> None:
        if self.n < 2 or self.n % 2:
            raise InputError(f"the mesh size must be even and at least 2, not {self.n}")
        for name in ("length", "dt", "tau_p"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be positive and finite, not {getattr(self, name)}")
        for name in ("viscosity", "hyperviscosity", "hypofriction", "mass_loading"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be finite and at least 0, not {getattr(self, name)}")

    @property
    def spacing(self) -> float:
        return self.length / self.n


class State(NamedTuple):
    """The flow `u` (2, n, n), and the particles' velocities `v` and positions `x` (N_p, 2)."""

    u: Array
    v: Array = np.empty((0, 2))
    x: Array = np.empty((0, 2))


def checked(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """A user's array in floating point. The kernels check no bounds, so its shape must be right."""
    values = np.asarray(values)
    if values.dtype != np.float32:
        values = values.astype(np.float64, copy=False)
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but {shape} is needed")
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds a NaN or an infinity")
    return values


def checked_state(state: State, n: int, count: int) -> State:
    shapes = (2, n, n), (count, 2), (count, 2)
    return State(*map(checked, State._fields, state, shapes))
