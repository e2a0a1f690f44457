"""The trusted data that one window is held against."""

import functools
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.physics import Array, State

# After the name of a stored statistic of particles, it asks for a row for each species.
BY_SPECIES = " by species"


class Reference:
    """A start, and ``read(name)``: a field or a stored spectrum at every `stride`-th half step.

    Nothing is read until a term asks for it. `has_spectra` says that the stored spectra exist and
    are those of the fields.
    """

    def __init__(
        self, start: State, read: Callable[[str], Array], stride: int = 1, has_spectra: bool = False
    ) -> None:
        self.start, self.has_spectra = start, has_spectra
        self._read, self._stride = functools.cache(read), stride

    @classmethod
    def from_states(cls, states: Sequence[State]) -> Self:
        return cls(states[0], lambda name: np.stack([getattr(state, name) for state in states]))

    def at(self, name: str, half_steps: int) -> Array:
        return self._read(name)[half_steps // self._stride]

    def state(self, fields: str, half_steps: int, dtype: DTypeLike) -> State:
        """A state in which all but the named fields are empty."""
        parts = (self.at(name, half_steps) if name in fields else () for name in State._fields)
        return State(*(np.asarray(part, dtype) for part in parts))
