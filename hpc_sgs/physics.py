"""The plain data that every layer shares. `geometry` has the index conventions."""

import functools
import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpc_sgs.errors import InputError
from hpc_sgs.grid import Grid, PerAxis, box, check_dimensions

Array = NDArray[Any]
Weights = dict[str, Array]

# RK4 damps a mode that decays at rate r only while r dt is below this.
RK4_LIMIT = 2.785
# Marks a field that stored work may lack, so that its default stays out of that work's key.
LATER = {"later": True}


@dataclass(frozen=True, kw_only=True)
class Species:
    """One kind of particle. `mass_loading` is the mass of all of them divided by the fluid's."""

    tau_p: float
    mass_loading: float = 0.0
    diameter: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The mesh, the time step and the coefficients of one simulation, fine or coarse."""

    n: PerAxis
    length: PerAxis
    dt: float
    viscosity: float = 0.0
    hyperviscosity: float = 0.0
    hypofriction: float = 0.0
    tau_p: float = 1.0
    mass_loading: float = 0.0
    dimensions: int = 2
    gravity: tuple[float, ...] = ()
    # Energy put in per unit time, on the box modes whose length lies in the band.
    power: float = 0.0
    power_band: tuple[float, ...] = (1.0, 1.5)
    bottom_drag: float = 0.0
    # They move with the velocity that they see, which v then follows within half a step.
    tracers: bool = False
    # Names of files in `particles.drag`, and in `solver.drivings` with their settings.
    drag: str = field(default="stokes", metadata=LATER)
    drivings: Mapping[str, Any] = field(default_factory=dict, hash=False, metadata=LATER)
    diameter: float = field(default=0.0, metadata=LATER)

    def __post_init__(self) -> None:
        for name in (f.name for f in fields(self) if f.type in (int, float)):
            if np.ndim(value := getattr(self, name)) or np.asarray(value).dtype.kind not in "iuf":
                raise InputError(f"{name} must be one number, not {reprlib.repr(value)}")
        check_dimensions(self.dimensions)
        for name in ("n", "length"):
            object.__setattr__(self, name, getattr(self.grid, name))
        for name in ("dt", "tau_p"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be positive and finite, not {getattr(self, name)}")
        for name in (
            "viscosity",
            "hyperviscosity",
            "hypofriction",
            "mass_loading",
            "power",
            "bottom_drag",
            "diameter",
        ):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be finite and at least 0, not {getattr(self, name)}")
        if self.hypofriction and self.dimensions == 3:
            raise InputError(
                "hypofriction is for two dimensions, where energy goes to large scales"
            )
        gravity = checked("gravity", self.gravity, (self.dimensions * bool(np.size(self.gravity)),))
        low, high = checked("power_band", self.power_band, (2,)).tolist()
        if not 0 < low <= high:
            raise InputError(f"power_band must rise from above 0, not be {self.power_band}")
        if self.tracers and (self.mass_loading or gravity.any()):
            raise InputError("tracers have no mass, so they take no mass_loading and no gravity")
        if self.tracers:
            object.__setattr__(self, "tau_p", self.dt / 2)
        object.__setattr__(self, "gravity", tuple(gravity.tolist()) if gravity.any() else ())
        object.__setattr__(self, "power_band", (low, high))

    @functools.cached_property
    def grid(self) -> Grid:
        return box(self.n, self.length, self.dimensions)

    @property
    def species(self) -> Species:
        return Species(tau_p=self.tau_p, mass_loading=self.mass_loading, diameter=self.diameter)

    @property
    def spacing(self) -> float:
        return self.grid.spacing

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grid.shape

    @property
    def cells(self) -> int:
        return self.grid.cells


class State(NamedTuple):
    """The flow `u`, (components, *cells), and the particles' `v` and `x`, (N_p, components)."""

    u: Array
    v: Array = np.empty((0, 2))
    x: Array = np.empty((0, 2))


def checked(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """A user's array in floating point. The kernels check no bounds, so its shape must be right."""
    try:
        values = np.asarray(values)
        if values.dtype != np.float32:
            values = values.astype(np.float64, copy=False, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but {shape} is needed")
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds a NaN or an infinity")
    return values


def checked_state(state: State, shape: tuple[int, ...], count: int) -> State:
    """On a mesh of this shape."""
    rows = count, len(shape)
    parts = (part if count or np.size(part) else np.empty(rows) for part in state[1:])
    return State(
        *map(checked, State._fields, (state.u, *parts), ((len(shape), *shape), rows, rows))
    )
