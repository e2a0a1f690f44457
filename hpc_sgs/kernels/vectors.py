"""Runge-Kutta arithmetic on flat state vectors."""

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array


@kernel
def combine(a: float, x: Array, b: float, y: Array, out: Array) -> None:
    """out = a x + b y."""
    first, second = out.dtype.type(a), out.dtype.type(b)
    for k in range(len(out)):
        out[k] = first * x[k] + second * y[k]


@kernel
def first_stage(start: Array, slope: Array, reach: float, stage: Array) -> None:
    """stage = start + reach * slope."""
    step = stage.dtype.type(reach)
    for k in range(len(stage)):
        stage[k] = start[k] + step * slope[k]


@kernel
def middle_stage(start: Array, slope: Array, reach: float, total: Array, stage: Array) -> None:
    """The same, and total += 2 * slope."""
    step = stage.dtype.type(reach)
    for k in range(len(stage)):
        value = slope[k]
        total[k] += value + value
        stage[k] = start[k] + step * value


@kernel
def last_stage(start: Array, slope: Array, reach: float, total: Array, stage: Array) -> None:
    """stage = start + reach * (total + slope)."""
    step = stage.dtype.type(reach)
    for k in range(len(stage)):
        stage[k] = start[k] + step * (total[k] + slope[k])
