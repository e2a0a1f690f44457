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
from hpc_sgs.grid import Grid, PerAxis, box, channel, check_dimensions

Array = NDArray[Any]
Weights = dict[str, Array]

# RK4 damps a mode that decays at rate r only while r dt is below this.
RK4_LIMIT = 2.785
# Marks a field that stored work may lack, so that its default stays out of that work's key.
LATER = {"later": True}
INTERPOLATIONS, INTEGRATORS = ("linear", "solenoidal"), ("explicit", "exponential")
AT_WALL = ("rebound", "deposit")


def _check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(filter(None, choices))}, not {value!r}")


def _check_numbers(item: Any, positive: tuple[str, ...], not_negative: tuple[str, ...]) -> None:
    """The fields of a dataclass that are one number."""
    for name in (f.name for f in fields(item) if f.type in (int, float)):
        if np.ndim(value := getattr(item, name)) or np.asarray(value).dtype.kind not in "iuf":
            raise InputError(f"{name} must be one number, not {reprlib.repr(value)}")
    for name in positive:
        if not 0 < getattr(item, name) < math.inf:
            raise InputError(f"{name} must be positive and finite, not {getattr(item, name)}")
    for name in not_negative:
        if not 0 <= getattr(item, name) < math.inf:
            raise InputError(f"{name} must be finite and at least 0, not {getattr(item, name)}")


@dataclass(frozen=True, kw_only=True)
class Species:
    """One kind of particle. `mass_loading` is the mass of all of them divided by the fluid's.

    `at_wall` is what they do where they touch one: "rebound" or "deposit".
    """

    tau_p: float
    mass_loading: float = 0.0
    diameter: float = 0.0
    at_wall: str = "rebound"

    def __post_init__(self) -> None:
        _check_numbers(self, ("tau_p",), ("mass_loading", "diameter"))
        _check_choice("at_wall", self.at_wall, AT_WALL)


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
    # In place of `tau_p`, `mass_loading` and `diameter`. Each has an equal block of the particles.
    species: tuple[Species, ...] = field(default=(), metadata=LATER)
    # If empty, the first follows from the closure and the walls, and the second from the step.
    interpolation: str = field(default="", metadata=LATER)
    integrator: str = field(default="", metadata=LATER)
    # A channel, with walls across y. It is driven along x at a fixed mean velocity, or else by
    # -dp/dx divided by the density.
    walls: bool = field(default=False, metadata=LATER)
    stretch: float = field(default=0.0, metadata=LATER)
    bulk_velocity: float | None = field(default=None, metadata=LATER)
    pressure_gradient: float = field(default=0.0, metadata=LATER)

    def __post_init__(self) -> None:
        damping = "viscosity", "hyperviscosity", "hypofriction", "bottom_drag"
        _check_numbers(self, ("dt", "tau_p"), (*damping, "mass_loading", "power", "diameter"))
        check_dimensions(self.dimensions)
        self._check_walls()
        self._check_particles()
        for name in ("n", "length"):
            object.__setattr__(self, name, getattr(self.grid, name))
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

    def _check_walls(self) -> None:
        given = [name for name in ("stretch", "pressure_gradient") if getattr(self, name)]
        checked("pressure_gradient", self.pressure_gradient, ())
        if self.bulk_velocity is not None:
            checked("bulk_velocity", self.bulk_velocity, ())
            given.append("bulk_velocity")
        if not self.walls:
            for name in given:
                raise InputError(f"{name} is for a channel, which needs walls=True")
            return
        if self.dimensions < 3:
            raise InputError("a channel has three dimensions, so walls=True needs dimensions=3")
        if {"bulk_velocity", "pressure_gradient"} <= {*given}:
            raise InputError("a channel is driven by bulk_velocity or pressure_gradient, not both")
        for name in (
            name for name in ("power", "hyperviscosity", "drivings") if getattr(self, name)
        ):
            raise InputError(f"{name} is for a periodic box, not for a channel")
        if self.interpolation == "linear":
            raise InputError(
                "a channel needs the solenoidal interpolation: the linear one misplaces the "
                "particles near a wall"
            )

    def _check_particles(self) -> None:
        _check_choice("interpolation", self.interpolation, ("", *INTERPOLATIONS))
        _check_choice("integrator", self.integrator, ("", *INTEGRATORS))
        species: Any = self.species
        if not isinstance(species, list | tuple) or {*map(type, species)} - {Species}:
            raise InputError(f"species must be a list of Species, not {reprlib.repr(species)}")
        object.__setattr__(self, "species", tuple(species))
        if species and self.tracers:
            raise InputError("among species, a tracer is one with a tiny tau_p, not tracers=True")
        if species:
            # So that what needs only one of each finds the stiffest drag and the whole mass.
            object.__setattr__(self, "tau_p", min(each.tau_p for each in species))
            object.__setattr__(self, "mass_loading", sum(each.mass_loading for each in species))
            object.__setattr__(self, "diameter", max(each.diameter for each in species))
        if not self.walls and any(each.at_wall == "deposit" for each in species):
            raise InputError("particles can deposit only in a channel, which needs walls=True")
        if self.interpolation == "solenoidal" and self.dimensions < 3:
            raise InputError("the solenoidal interpolation is for three dimensions")

    @functools.cached_property
    def grid(self) -> Grid:
        if self.walls:
            return channel(self.n, self.length, self.stretch)
        return box(self.n, self.length, self.dimensions)

    @property
    def all_species(self) -> tuple[Species, ...]:
        """`species`, or else the one that the short form gives."""
        return self.species or (
            Species(tau_p=self.tau_p, mass_loading=self.mass_loading, diameter=self.diameter),
        )

    def blocks(self, n_particles: int) -> list[slice]:
        """The particles of each species."""
        kinds = len(self.all_species)
        count, left = divmod(n_particles, kinds)
        if left:
            raise InputError(f"{n_particles} particles can't be shared equally by {kinds} species")
        return [slice(k * count, (k + 1) * count) for k in range(kinds)]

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
    """The flow `u`, with its components first, and the particles' `v` and `x`, a row for each."""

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
