"""Arrays that are spread over ranks."""

from typing import NamedTuple

from hpc_sgs.physics import Array


class Piece(NamedTuple):
    """The block at `offset` of an array whose whole has `shape`."""

    values: Array
    offset: tuple[int, ...]
    shape: tuple[int, ...]

    @classmethod
    def whole(cls, values: Array) -> "Piece":
        return cls(values, (0,) * values.ndim, values.shape)

    @property
    def region(self) -> tuple[slice, ...]:
        return tuple(slice(a, a + b) for a, b in zip(self.offset, self.values.shape, strict=True))
