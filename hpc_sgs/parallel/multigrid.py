"""The periodic Poisson equation by PETSc's KSP, with geometric multigrid."""

from typing import Any

import numpy as np

from hpc_sgs.errors import InputError, SgsError
from hpc_sgs.parallel.slabs import Slabs, load_petsc
from hpc_sgs.physics import Array

_TOLERANCE = 1e-12
_MOST_ITERATIONS = 1000
# Below this many rows a direct solve costs less than the messages of more levels.
_COARSEST = {2: 16, 3: 4}


class Multigrid:
    """Minus the Laplacian and its inverse, on flat slabs. PETSc's options overrule the defaults."""

    def __init__(self, slabs: Slabs, spacing: float) -> None:
        self._petsc = petsc = load_petsc()
        self._area = spacing**2 * _scale(slabs.n, slabs.dimensions)
        grid = slabs.grid()
        self._given, self._result = grid.createGlobalVec(), grid.createGlobalVec()
        self._ksp = ksp = petsc.KSP().create(slabs.world.comm)
        ksp.setDM(grid)
        ksp.setComputeOperators(_assemble)
        ksp.setType("cg")
        ksp.setTolerances(rtol=_TOLERANCE, max_it=_MOST_ITERATIONS)
        ksp.getPC().setType("mg")
        ksp.getPC().setMGLevels(_levels(slabs.n, slabs.dimensions, slabs.world.size))
        try:
            ksp.setFromOptions()
            ksp.setUp()
        except petsc.Error as error:
            cause = str(error).splitlines()[-1]
            raise InputError(
                f"PETSc can't set up its solver; check PETSC_OPTIONS: {cause}"
            ) from None
        self._matrix = ksp.getOperators()[0]

    def apply(self, values: Array) -> Array:
        self._given.array[:] = values
        self._matrix.mult(self._given, self._result)
        return self._result.array_r / self._area

    def solve(self, source: Array) -> Array:
        """The solution with zero mean, for the source less its mean."""
        self._given.array[:] = source
        _remove_mean(self._given)
        if not np.isfinite(self._given.norm()):
            return np.full(len(source), np.nan)  # a blow-up, which the caller will report
        self._result.zeroEntries()
        self._ksp.solve(self._given, self._result)
        if (reason := self._ksp.getConvergedReason()) < 0:
            names = {
                code: name
                for name, code in vars(self._petsc.KSP.ConvergedReason).items()
                if name.isupper()
            }
            raise SgsError(
                f"the pressure solve failed after {self._ksp.getIterationNumber()} iterations "
                f"({names[reason]}). Check PETSC_OPTIONS, or use dns.pressure_solver: fft."
            )
        _remove_mean(self._result)
        return self._result.array_r * self._area


def _remove_mean(vector: Any) -> None:
    vector.shift(-vector.sum() / vector.getSize())


def _levels(n: int, dimensions: int, ranks: int) -> int:
    """As many halvings as leave every rank a few rows."""
    levels = 1
    while n % 2 == 0 and n // 2 >= max(_COARSEST[dimensions], 2 * ranks):
        n, levels = n // 2, levels + 1
    return levels


def _scale(n: int, dimensions: int) -> float:
    """In place of 1/h^2, this suits PETSc's restriction on every level."""
    return float(n) ** (2 - dimensions)


def _assemble(ksp: Any, operator: Any, matrix: Any) -> None:
    """The stencil of one level."""
    petsc, shape = load_petsc(), ksp.getDM().getSizes()
    # Slabs of whole rows make PETSc's numbering the natural one.
    cells, d = np.array(np.unravel_index(np.arange(*matrix.getOwnershipRange()), shape)), len(shape)
    offsets = [
        np.zeros(d, int),
        *(sign * unit for unit in np.eye(d, dtype=int) for sign in (1, -1)),
    ]
    columns = np.column_stack(
        [np.ravel_multi_index(tuple(cells + k[:, None]), shape, "wrap") for k in offsets]
    )
    matrix.zeroEntries()
    matrix.setValuesCSR(
        np.arange(0, columns.size + 1, len(offsets), dtype=petsc.IntType),
        columns.ravel().astype(petsc.IntType),
        np.tile([2.0 * d] + [-1] * 2 * d, len(columns)) * _scale(shape[0], d),
        addv=True,
    )
    matrix.assemble()
    matrix.setNullSpace(petsc.NullSpace().create(constant=True, comm=matrix.getComm()))
