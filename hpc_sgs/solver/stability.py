"""Limits on the time step, and what to say when a run passes them."""

import math

import numpy as np

from hpc_sgs.errors import BlowUpError
from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.physics import Physics
from hpc_sgs.solver.flow import Flow
from hpc_sgs.solver.frame import Frame

# RK4 is stable for advection up to a CFL number of 2.8. No run comes back from this one.
RUNAWAY_CFL = 25.0
# The limit applies to the sum over the directions. Above this, a DNS step is taken in halves.
_GUST_CFL = 2.5


def cfl_number(physics: Physics, frame: Frame) -> float:
    """The most cells that the flow or a particle crosses in one step; NaN if any value is."""
    u, grid = frame.u.reshape(len(frame.u), -1), physics.grid
    fastest = np.max([u.max(1), -u.min(1), np.abs(frame.v).max(1, initial=0)], 0)
    rates = fastest.astype(float) / grid.spacings
    if grid.stretch:
        planes = np.abs(frame.view.u[WALL_AXIS]).max((0, 2))
        gaps = grid.axes[WALL_AXIS].gaps[frame.origin[0] :][: len(planes)]
        rates = np.append(rates, planes / gaps)
    return float(rates.max() * physics.dt)


def pieces_for_gusts(flow: Flow, dt: float, frame: Frame) -> int:
    """Into how many parts to cut the next step. It depends on the state alone, so restarts agree.

    At the paper's step, a long run meets gusts that pass RK4's limit.
    """
    count = flow.count_faster(frame, _GUST_CFL / dt)
    return 2 if flow.mesh.total((float(count), 0.0))[0] else 1


def blow_up(physics: Physics, step: int, cfl: float, earlier_cfl: float) -> BlowUpError:
    now = f"{cfl:.3g}" if math.isfinite(cfl) else "no longer finite"
    return BlowUpError(
        f"the {physics.grid.name} simulation blew up by step {step} (time "
        f"{step * physics.dt:.4g}): its CFL number was {earlier_cfl:.3g} at the check before and "
        f"is {now}, where RK4 allows about 2.8. Lower the time step (now {physics.dt:.4g}) or the "
        + (
            "forcing amplitude, or raise the hyperviscosity."
            if physics.hyperviscosity
            else "stretch: viscosity limits the step in the thinnest cells."
            if physics.stretch
            else "forcing, or raise the viscosity."
        )
        + " A high mass loading on few particles can also be the cause."
        * (physics.mass_loading > 0.1)
    )
