"""Which arrays a dataset holds, and how they are cut into segments."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

INDEX = "dataset.h5"
_SEGMENT_SNAPSHOTS = 256
_SEGMENT_BYTES = 16 * 2**20  # of one run
# To read through dataset.h5, HDF5 holds every segment open, and the usual limit is 1024 files.
_MOST_SEGMENTS = 500


class Quantity(NamedTuple):
    axes: tuple[str, ...]
    units: str
    meaning: str


_SPEED, _ENERGY = "length/time", "length^2/time^2"
QUANTITIES = {
    "u": Quantity(("component", "i", "j"), _SPEED, "filtered, projected, staggered velocity"),
    "v": Quantity(("particle", "component"), _SPEED, "particle velocity"),
    "x": Quantity(("particle", "component"), "length", "particle position"),
    "k_u": Quantity((), _ENERGY, "kinetic energy of the filtered flow"),
    "k_p": Quantity((), _ENERGY, "kinetic energy of the particles"),
    "E_u": Quantity(("shell",), _ENERGY, "shell mean of the flow's energy spectrum"),
    "E_p": Quantity(("shell",), _ENERGY, "particle energy spectrum, which sums to k_p"),
    "E_n": Quantity(("shell",), "1", "particle density spectrum"),
    "subgrid_stress": Quantity(("stress", "i", "j"), _ENERGY, "h11, h22 and h12"),
    "subgrid_velocity": Quantity(
        ("particle", "component"), _SPEED, "fine minus filtered velocity at the particles"
    ),
}


def variable_name(name: str, n: int) -> str:
    """A quantity's path in the files. The particles are the same on every mesh."""
    return name if name in ("v", "x") else f"n{n}/{name}"


def segment_name(number: int) -> str:
    return f"segments/{number:06d}.h5"


def variable_attributes(variable: str) -> dict[str, str]:
    quantity = QUANTITIES[variable.rpartition("/")[2]]
    axes = " ".join(("run", "snapshot", *quantity.axes))
    return {"long_name": quantity.meaning, "units": quantity.units, "axes": axes}


@dataclass
class Layout:
    """The sizes of a dataset. They follow from the config, never from the ranks or the clock."""

    runs: int
    n_snapshots: int
    n_particles: int
    meshes: tuple[int, ...]
    subgrid: bool
    interval: float
    length: float
    segment_length: int = 0

    def __post_init__(self) -> None:
        if not self.segment_length:
            shortest = -(-self.n_snapshots // _MOST_SEGMENTS)
            self.segment_length = max(self.unbounded_segment_length, shortest)

    @property
    def unbounded_segment_length(self) -> int:
        fitting = max(_SEGMENT_BYTES // self.snapshot_bytes, 1)
        return min(fitting, _SEGMENT_SNAPSHOTS, self.n_snapshots)

    @classmethod
    def from_attributes(cls, found: Mapping[str, Any]) -> "Layout":
        """A field that an earlier release did not store keeps its default."""
        values = {name: found[name].tolist() for name in cls.__dataclass_fields__.keys() & found}
        return cls(**values | {"meshes": tuple(values["meshes"])})

    def variables(self) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
        """The shape and type of each variable in one snapshot."""
        absent = set() if self.n_particles else {"k_p", "E_p", "E_n"}
        absent |= set() if self.subgrid else {"subgrid_stress", "subgrid_velocity"}
        variables = {}
        for n in self.meshes:
            sizes = {"component": 2, "stress": 3, "i": n, "j": n, "shell": n // 2 + 1}
            sizes["particle"] = self.n_particles
            for name, quantity in QUANTITIES.items():
                if name not in absent:
                    shape = tuple(sizes[axis] for axis in quantity.axes)
                    dtype = np.dtype(np.float32 if len(shape) > 1 else np.float64)
                    variables[variable_name(name, n)] = shape, dtype
        return variables

    @property
    def snapshot_bytes(self) -> int:
        return sum(math.prod(shape) * dtype.itemsize for shape, dtype in self.variables().values())

    @property
    def n_segments(self) -> int:
        return -(-self.n_snapshots // self.segment_length)

    def segment(self, number: int) -> range:
        """The snapshots in a segment."""
        return range(self.n_snapshots)[number * self.segment_length :][: self.segment_length]
