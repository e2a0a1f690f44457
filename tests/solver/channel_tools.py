"""Small channels and closures for the tests."""

import numpy as np

import hpc_sgs as sgs
from hpc_sgs.solver.sampling import solenoidal

SIZES = (
    sgs.Species(tau_p=0.004, diameter=0.005, mass_loading=0.002),
    sgs.Species(tau_p=0.3, diameter=0.08, mass_loading=0.05),
)


def small_channel(**changes):
    settings = {"n": (6, 9, 4), "length": (3.0, 1.4, 1.8), "stretch": 1.3, "dt": 0.01}
    settings |= {"viscosity": 0.01, "bulk_velocity": 1.2, "dimensions": 3, "walls": True}
    return sgs.Physics(**settings | changes)


def small_box(**changes):
    return small_channel(
        **{"n": (6, 8, 4), "walls": False, "stretch": 0, "bulk_velocity": None} | changes
    )


def random_state(physics, count=0, seed=0):
    rng = np.random.default_rng(seed)
    u = solenoidal(physics, rng.standard_normal((3, *physics.shape)))
    x = rng.uniform(0.05, 0.95, (count, 3)) * physics.grid.lengths
    return sgs.State(u, rng.standard_normal((count, 3)), x)


def active_closure(spread=0.2, **settings):
    closure, rng = sgs.SeenFlowClosure.untrained(hidden=5, **settings), np.random.default_rng(3)
    return closure.with_weights({k: rng.normal(w, spread) for k, w in closure.weights.items()})


def volumes(physics):
    """Each node's share of the box."""
    axis = physics.grid.axes[1]
    sizes = np.array([axis.widths, axis.gaps[:-1], axis.widths]) / axis.spacing
    return sizes[:, None, :, None] / physics.cells
