"""Sums of scaled vectors: the Runge-Kutta updates of flat states, and the rows of a filter."""

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array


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


@kernel
def stage_adjoint(
    end_bar: Array, share: float, stage_bar: Array, reach: float, start_bar: Array, slope_bar: Array
) -> None:
    """Pass a stage's cotangent to the step's start and to the slope before it; then clear it."""
    first, second = slope_bar.dtype.type(share), slope_bar.dtype.type(reach)
    for k in range(len(slope_bar)):
        value = stage_bar[k]
        start_bar[k] += value
        slope_bar[k] = first * end_bar[k] + second * value
        stage_bar[k] = 0


@kernel
def add_products(matrix: Array, fields: Array, out: Array) -> None:
    """out += matrix @ fields, for a stack of fields and a matrix that is mostly zeros."""
    for k in range(len(fields)):
        for row in range(matrix.shape[0]):
            target = out[k, row]
            for i in range(matrix.shape[1]):
                weight, source = matrix[row, i], fields[k, i]
                if weight != 0:
                    for j in range(len(target)):
                        target[j] += weight * source[j]
