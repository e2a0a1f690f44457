"""The solver, the terms and their gradients against cases made by automatic differentiation.

`pytest tests/test_conformance.py --cases DIR` checks every .npz in DIR. docs/contributing.md lists
the keys of a case.
"""

import numpy as np
import pytest

from hpc_sgs import (
    NeuralClosure,
    Objective,
    Physics,
    ScaleFreeClosure,
    SeenFlowClosure,
    Simulation,
    Species,
    State,
    Window,
)
from hpc_sgs.grid import channel

TOLERANCE = {"float64": 1e-9, "float32": 2e-3}
# In three dimensions these come from a non-uniform FFT.
TRANSFORMED, TRANSFORM_TOLERANCE = ("particle_spectrum", "density_spectrum"), 1e-5
COEFFICIENTS = ("length", "dt", "viscosity", "hyperviscosity", "hypofriction", "tau_p", "power")
SCALES = ("velocity_scale", "stress_scale", "acceleration_scale", "potential_scale")

pytestmark = pytest.mark.parametrize("precision", TOLERANCE)


def box_physics(case):
    given = {name: float(case[name]) for name in (*COEFFICIENTS, "mass_loading") if name in case}
    given |= {name: tuple(case[name]) for name in ("gravity", "power_band") if name in case}
    return Physics(n=int(case["n"]), dimensions=len(case["u0"]), integrator="explicit", **given)


def channel_physics(case):
    """Each particle is a species of its own."""
    grid = channel(case["cells"], case["lengths"], float(case["stretch"]))
    drive = {"pressure_gradient": float(case["pressure_gradient"])}
    if case["hold_flow_rate"]:
        drive = {
            "bulk_velocity": np.average(case["u0"][0].mean((0, 2)), weights=grid.axes[1].widths)
        }
    loadings = case["mass_loading"] * case["mass"]
    particles = np.broadcast_arrays(case["tau_p"], case["diameter"], loadings, case["x0"][:, 0])
    return Physics(
        dimensions=3,
        walls=True,
        n=grid.n,
        length=grid.length,
        stretch=grid.stretch,
        dt=float(case["dt"]),
        viscosity=float(case["viscosity"]),
        gravity=tuple(case["gravity"]),
        drag="schiller_naumann",
        integrator="explicit",
        species=[
            Species(tau_p=t, diameter=d, mass_loading=m)
            for t, d, m, _ in zip(*particles, strict=True)
        ],
        **drive,
    )


def set_up(case):
    is_channel = "cells" in case
    physics = channel_physics(case) if is_channel else box_physics(case)
    weights = {name.replace(".", "/"): case[name] for name in case if name.startswith("theta_")}
    kind = (
        SeenFlowClosure
        if is_channel
        else {2: NeuralClosure, 3: ScaleFreeClosure}[physics.dimensions]
    )
    closure = kind(weights, **{name: float(case[name]) for name in SCALES if name in case})
    return physics, closure, State(case["u0"], case["v0"], case["x0"])


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_final_state(case_file, precision):
    case = np.load(case_file)
    physics, closure, start = set_up(case)
    steps, common = int(case["n_steps"]), {"forcing": case.get("forcing"), "dtype": precision}
    simulation = Simulation(physics, start, closure=closure, **common)
    simulation.advance(steps)

    for final in (Window(physics, steps, **common).forward(closure, start), simulation.state):
        boxes = np.rint((case["final_x"] - final.x) / physics.grid.lengths)
        assert relative_error(final.u, case["final_u"]) < TOLERANCE[precision]
        assert relative_error(final.v, case["final_v"]) < TOLERANCE[precision]
        unwrapped = final.x + physics.grid.lengths * boxes
        assert relative_error(unwrapped, case["final_x"]) < TOLERANCE[precision]


def test_value_and_gradient(case_file, precision, sampling, term):
    case = np.load(case_file)
    physics, closure, start = set_up(case)
    window = Window(
        physics,
        int(case["n_steps"]),
        forcing=case.get("forcing"),
        sampling=sampling,
        dtype=precision,
    )
    later = [*map(State, case["ref_u"], case["ref_v"], case["ref_x"])]
    # A channel's case has them only at whole steps, which are all that its sampling meets.
    reference = [start, *(state for state in later for _ in range(1 + physics.walls))]

    result = Objective({term: 1.0}).evaluate(window, closure, reference)

    prefix = f"{sampling}.{term}"
    found = [result.gradient[name].ravel() for name in closure.weights]
    expected = [case[f"{prefix}.{name.replace('/', '.')}"].ravel() for name in closure.weights]
    tolerance = TOLERANCE[precision]
    if physics.dimensions == 3 and term in TRANSFORMED:
        tolerance = max(tolerance, TRANSFORM_TOLERANCE)
    assert relative_error(result.value, case[f"{prefix}.J"]) < tolerance
    assert relative_error(np.concatenate(found), np.concatenate(expected)) < tolerance
