"""Which arrays a dataset holds, and how they are cut into segments."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.grid import Grid, PerAxis, box, channel, short_form
from hpc_sgs.statistics.axes import NOTHING, unit_text
from hpc_sgs.statistics.table import RECORDED
from hpc_sgs.storage.files import FORMAT_VERSION

INDEX = "dataset.h5"
# Chunks are read whole. Small ones cost calls, and large ones bytes that nobody asked for.
CHUNK_BYTES = 32 * 2**10
_SEGMENT_SNAPSHOTS = 256
_SEGMENT_BYTES = 16 * 2**20  # of one run
# To read through dataset.h5, HDF5 holds every segment open, and the usual limit is 1024 files.
_MOST_SEGMENTS = 500
_SECOND_VERSION, _THIRD_VERSION = 2, 3
# Attributes that a file has only if they are set.
_LATER = ("later_physics", "one_cloud", "fine_shape", "stretch", "bins")
# In place of a species' number, for the statistics of them all.
ALL_SPECIES = -1


class Quantity(NamedTuple):
    axes: tuple[str, ...]
    units: str
    meaning: str

    @property
    def is_field(self) -> bool:
        return len(self.axes) > 1


_SPEED, _ENERGY = "length/time", "length^2/time^2"
QUANTITIES = {
    "u": Quantity(("component", "cell"), _SPEED, "filtered, projected, staggered velocity"),
    "v": Quantity(("particle", "component"), _SPEED, "particle velocity"),
    "x": Quantity(("particle", "component"), "length", "particle position"),
    "v_before": Quantity(
        ("particle", "component"), _SPEED, "v, one LES step before the next field"
    ),
    "whole_k_u": Quantity((), _ENERGY, "kinetic energy of the unfiltered flow"),
    "whole_omega2": Quantity((), "1/time^2", "mean square of its vorticity"),
    **{
        name: Quantity(
            () if each.axis is NOTHING else (each.axis.name.removesuffix("s"),),
            unit_text(each.unit) or "1",
            each.recorded,
        )
        for name, each in RECORDED.items()
    },
    "subgrid_stress": Quantity(
        ("stress", "cell"), _ENERGY, "h11, h22, h12, or h11, h22, h33, h12, h13, h23"
    ),
    "subgrid_velocity": Quantity(
        ("particle", "component"), _SPEED, "fine minus filtered velocity at the particles"
    ),
}
# Of the unfiltered flow.
OF_A_CHANNEL = {
    "plane_moments": Quantity(
        ("plane_moment", "height"), "mixed", "means of u, u'u', v'v', w'w' and u'v' over a plane"
    ),
    "spanwise_spectra": Quantity(
        ("component", "height", "span_mode"), _ENERGY, "each spanwise mode's part of the variance"
    ),
    "streaks": Quantity(("stream", "span"), _SPEED, "u in the cells nearest to y+ = 15"),
    "particle_bins": Quantity(
        ("bin_moment", "bin"), "mixed", "airborne particles, and their sums of each v and v^2"
    ),
}
_IN_A_CHANNEL = ("u", "v", "x", *OF_A_CHANNEL)
QUANTITIES |= OF_A_CHANNEL

_ON_NO_MESH = ("v", "x", "v_before", "whole_k_u", "whole_omega2", *OF_A_CHANNEL)
_PARTICLE_STATISTICS = [name for name, each in RECORDED.items() if each.reads != "u"]
_OF_PARTICLES = ("v", "x", "v_before", *_PARTICLE_STATISTICS, "subgrid_velocity", "particle_bins")


def mesh_name(n: PerAxis) -> str:
    """Such as n32, or n64x32x32 if the counts of cells differ."""
    return "n" + "x".join(map(str, np.atleast_1d(_short(n))))


def _short(values: PerAxis) -> PerAxis:
    return short_form(tuple(np.atleast_1d(values).tolist()))


def variable_name(name: str, n: PerAxis, species: int = 0) -> str:
    """A quantity's path in the files."""
    path = name if name in _ON_NO_MESH else f"{mesh_name(n)}/{name}"
    if species == ALL_SPECIES:
        return f"all/{path}" if name in _PARTICLE_STATISTICS else path
    return f"species{species}/{path}" if species and name in _OF_PARTICLES else path


def quantity_of(variable: str) -> Quantity:
    return QUANTITIES[variable.rpartition("/")[2]]


def segment_name(number: int) -> str:
    return f"segments/{number:06d}.h5"


@dataclass
class Layout:
    """The sizes of a dataset. They follow from the config, never from the ranks or the clock."""

    runs: int
    n_snapshots: int
    n_particles: int
    meshes: tuple[PerAxis, ...]
    subgrid: bool
    interval: float
    length: PerAxis
    segment_length: int = 0
    dimensions: int = 2
    field_stride: int = 1  # in snapshots; above 1, statistics are those of whole LES steps
    species: int = 1  # each of `n_particles`
    whole_flow: bool = False
    later_physics: bool = False  # another drag law, interpolation or integrator, or more drivings
    # Whether an LES carries all the species at once, where otherwise each has an LES of its own.
    one_cloud: bool = False
    # Only of a channel: the DNS's cells, the stretch of `meshes`, and the bins for particles.
    fine_shape: tuple[int, ...] = ()
    stretch: float = 0.0
    bins: int = 0

    def __post_init__(self) -> None:
        self.meshes, self.length = tuple(map(_short, self.meshes)), _short(self.length)
        self.fine_shape = tuple(self.fine_shape)
        if not self.segment_length:
            shortest = -(-self.n_snapshots // _MOST_SEGMENTS)
            self.segment_length = max(self.unbounded_segment_length, shortest)

    @property
    def unbounded_segment_length(self) -> int:
        fitting = max(_SEGMENT_BYTES // self.snapshot_bytes, self.field_stride)
        return min(fitting, _SEGMENT_SNAPSHOTS, self.n_snapshots)

    @classmethod
    def from_attributes(cls, found: Mapping[str, Any]) -> "Layout":
        """A field that an earlier release did not store keeps its default."""
        return cls(**{k: found[k].tolist() for k in cls.__dataclass_fields__.keys() & found})

    def as_attributes(self) -> dict[str, Any]:
        """Unless every mesh is a cube, each is a row with a count for each axis."""
        found = {k: value for k, value in asdict(self).items() if value or k not in _LATER}
        rows = {"meshes": [self.grid(n).shape for n in self.meshes]}
        return found if self._has_only_cubes else found | rows

    @property
    def has_walls(self) -> bool:
        return bool(self.fine_shape)

    def grid(self, n: PerAxis) -> Grid:
        if self.has_walls:
            return channel(n, self.length, self.stretch)
        return box(n, self.length, self.dimensions)

    @property
    def _has_only_cubes(self) -> bool:
        return all(self.grid(n).is_cube for n in self.meshes)

    @property
    def format_version(self) -> int:
        if self.later_physics or self.one_cloud or not self._has_only_cubes:
            return _THIRD_VERSION
        later = self.dimensions, self.field_stride, self.species, self.whole_flow
        return FORMAT_VERSION if later == (2, 1, 1, False) else _SECOND_VERSION

    def axes(self, variable: str) -> list[str]:
        named = {"cell": "ijk"[: self.dimensions]}
        return [name for axis in quantity_of(variable).axes for name in named.get(axis, [axis])]

    def attributes(self, variable: str) -> dict[str, Any]:
        quantity, held = quantity_of(variable), self.snapshots(variable)
        axes = " ".join(("run", "snapshot", *self.axes(variable)))
        seldom = {"first_snapshot": held.start, "stride": held.step} if held.step > 1 else {}
        return {"long_name": quantity.meaning, "units": quantity.units, "axes": axes, **seldom}

    def variables(self) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
        """The shape and type of each variable in one snapshot."""
        absent = set() if self.n_particles else {*_PARTICLE_STATISTICS, "particle_bins"}
        absent |= QUANTITIES.keys() - _IN_A_CHANNEL if self.has_walls else OF_A_CHANNEL.keys()
        absent |= set() if self.subgrid else {"subgrid_stress", "subgrid_velocity"}
        absent |= set() if self.field_stride > 2 else {"v_before"}
        absent |= set() if self.whole_flow else {"whole_k_u", "whole_omega2"}
        variables, d = {}, self.dimensions
        fine = dict(zip(("stream", "height", "span"), self.fine_shape, strict=False))
        fine |= {"span_mode": fine.get("span", 0) // 2 + 1, "plane_moment": 5}
        fine |= {"bin_moment": 7, "bin": self.bins}
        kinds = [*range(self.species), *[ALL_SPECIES] * self.one_cloud]
        for n, name, species in itertools.product(self.meshes, QUANTITIES, kinds):
            grid = self.grid(n)
            sizes = {"component": d, "stress": d * (d + 1) // 2, "shell": grid.last_shell + 1}
            sizes |= {"particle": self.n_particles, **dict(zip("ijk", grid.shape, strict=False))}
            sizes |= fine
            if name not in absent:
                shape = tuple(sizes[axis] for axis in self.axes(name))
                dtype = np.dtype(np.float32 if len(shape) > 1 else np.float64)
                variables[variable_name(name, n, species)] = shape, dtype
        return variables

    def snapshots(self, variable: str, within: range | None = None) -> range:
        """Those that have a variable."""
        within = range(self.n_snapshots) if within is None else within
        stride = self.field_stride if quantity_of(variable).is_field else min(self.field_stride, 2)
        phase = -2 * variable.endswith("v_before")
        return within[(phase - within.start) % stride :: stride]

    @property
    def snapshot_bytes(self) -> int:
        """On average."""
        return sum(
            math.prod(shape) * dtype.itemsize // self.snapshots(name).step
            for name, (shape, dtype) in self.variables().items()
        )

    @property
    def n_segments(self) -> int:
        return -(-self.n_snapshots // self.segment_length)

    def segment(self, number: int) -> range:
        """The snapshots in a segment."""
        return range(self.n_snapshots)[number * self.segment_length :][: self.segment_length]
