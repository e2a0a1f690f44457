"""Regression of the networks on the DNS's own sub-grid terms, with no simulation in the loop."""

import dataclasses
from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.objectives.objective import Result
from hpc_sgs.objectives.reference import Reference
from hpc_sgs.physics import Physics
from hpc_sgs.solver.equations import BoxEquations


class APriori:
    """|h_u - stress|^2 over the box and |tau_p h_p - u'|^2 over the particles, at one instant."""

    def __init__(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> None:
        self._equations = BoxEquations(physics, None, n_particles, dtype)
        self.terms = ("subgrid_stress", "subgrid_velocity")[: 2 if n_particles else 1]

    def evaluate(
        self,
        closure: LearnedClosure,
        reference: Reference,
        weights: Mapping[str, float],
        key: tuple[int, ...],
    ) -> Result:
        equations = self._equations
        physics, count, dtype = equations.physics, equations.n_particles, equations.dtype
        # The regression has no use for noise on h_p, but it does for an orientation.
        bound = dataclasses.replace(closure, noise=0.0).bind(physics, count, dtype)
        bound.begin_step(key)
        frame, bar = equations.frame(), equations.frame()
        equations.load(reference.start, frame)

        metric = weights["subgrid_stress"] * physics.grid.cell_volume
        true, modelled = reference.at("subgrid_stress", 0), bound.stress(frame)
        assert modelled is not None
        error = modelled[: len(true), : physics.cells] - true.reshape(len(true), -1)
        values = {"subgrid_stress": metric * float(np.square(error).sum(dtype=float))}
        assert bound.stress_bar is not None
        bound.stress_bar[: len(true), : physics.cells] = 2 * metric * error
        bound.stress_adjoint(frame, bar)

        if count:
            metric = weights["subgrid_velocity"]
            bound.add_acceleration(frame, frame.acceleration, frame.carried)
            error = physics.tau_p * frame.acceleration - reference.at("subgrid_velocity", 0).T
            values["subgrid_velocity"] = metric * float(np.square(error).sum(dtype=float))
            error_bar = np.ascontiguousarray(2 * metric * physics.tau_p * error, dtype)
            bound.add_acceleration_adjoint(frame, error_bar, frame.carried, bar)
        return Result(sum(values.values()), values, bound.gradient())
