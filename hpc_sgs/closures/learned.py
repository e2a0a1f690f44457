"""What the closures with a stress network and a particle network share."""

import math
import numbers
from typing import Any, ClassVar, Self

from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.network import saved_shape
from hpc_sgs.errors import InputError
from hpc_sgs.grid import check_dimensions
from hpc_sgs.physics import Weights


def group(weights: Weights, name: str) -> Weights:
    """The weights under "name/", without that prefix."""
    prefix = f"{name}/"
    return {key.removeprefix(prefix): w for key, w in weights.items() if key.startswith(prefix)}


def prefixed(name: str, weights: Weights) -> Weights:
    return {f"{name}/{key}": value for key, value in weights.items()}


class LearnedClosure(Closure):
    """`noise` is the standard deviation of a random factor on h_p. A `symmetric` closure meets each
    step in a random one of the mesh's orientations."""

    is_stochastic: ClassVar[bool] = False  # even with no `noise`
    can_be_modulated: ClassVar[bool] = False
    interpolation: ClassVar[str] = "linear"
    serves_species: ClassVar[bool] = False
    noise: float
    symmetric: bool

    def __post_init__(self) -> None:
        for name, value in self.settings().items():
            if self.__dataclass_fields__[name].type is bool:
                if value not in (False, True):
                    raise InputError(f"the closure's {name} must be true or false, not {value!r}")
                continue
            is_number = isinstance(value, numbers.Real) and math.isfinite(value)
            may_be_off = self.__dataclass_fields__[name].default == 0
            if not is_number or value < 0 or (value == 0 and not may_be_off):
                raise InputError(f"the closure's {name} must be a positive number, not {value!r}")
        for name, shape in self._expected_shapes().items():
            if name not in self.weights:
                raise InputError(f"the closure has no weight {name}")
            if self.weights[name].shape != shape:
                raise InputError(f"weight {name} has shape {self.weights[name].shape}, not {shape}")

    def _expected_shapes(self) -> dict[str, tuple[int, ...]]:
        raise NotImplementedError

    @classmethod
    def _initial_weights(cls, seed: int, hidden: int, film: bool, dimensions: int) -> Weights:
        raise NotImplementedError

    @classmethod
    def untrained(
        cls, seed: int = 0, hidden: int = 20, film: bool = False, **settings: Any
    ) -> Self:
        """Random hidden layers and zero outputs: it behaves as no model."""
        if film and not cls.can_be_modulated:
            raise InputError(f"the {cls.label} takes no `film`: its inputs tell it the case")
        dimensions: Any = settings.get("dimensions", cls.dimensions)
        check_dimensions(dimensions, "the closure's dimensions")
        weights = cls._initial_weights(seed, hidden, film, dimensions)
        return cls(weights, **settings)  # type: ignore[call-arg]

    @classmethod
    def carried_rows(cls, dimensions: int) -> int:
        return dimensions * cls.is_stochastic

    @staticmethod
    def memo_size(hidden: int, cells: int, n_particles: int, dtype: DTypeLike) -> int:
        """What `bind` will ask for, without making it."""
        return sum(math.prod(saved_shape(hidden, count, dtype)) for count in (cells, n_particles))
