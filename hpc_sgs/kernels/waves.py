"""Between the rows of a stack of planes and a few waves across them. Each is the other's adjoint.

`waves` is (rows, waves), and `amplitudes` is (planes, waves, the width in whole vectors). The
planes have `ghost` cells on each side, into which the last vector of a row may reach.
"""

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array


@kernel
def add_amplitudes(waves: Array, ghost: int, planes: Array, amplitudes: Array) -> None:
    for k in range(len(planes)):
        plane, sums = planes[k], amplitudes[k]
        for row in range(len(waves)):
            for wave in range(waves.shape[1]):
                weight = waves[row, wave]
                for j in range(0, sums.shape[1], simd.lanes(plane)):
                    value = simd.load_vector(plane, ghost + row, ghost + j)
                    simd.store(sums, wave, j, value * weight + simd.load_vector(sums, wave, j))


@kernel
def add_waves(waves: Array, ghost: int, amplitudes: Array, planes: Array) -> None:
    for k in range(len(planes)):
        plane, given = planes[k], amplitudes[k]
        for row in range(len(waves)):
            for j in range(0, given.shape[1], simd.lanes(plane)):
                total = simd.load_vector(plane, ghost + row, ghost + j)
                for wave in range(waves.shape[1]):
                    total = simd.load_vector(given, wave, j) * waves[row, wave] + total
                simd.store(plane, ghost + row, ghost + j, total)
