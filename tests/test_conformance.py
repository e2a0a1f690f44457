"""The solver, the terms and their gradients against cases made by automatic differentiation.

`pytest tests/test_conformance.py --cases DIR` checks every .npz in DIR. docs/method.md lists the
keys of a case.
"""

import numpy as np
import pytest

from hpc_sgs import NeuralClosure, Objective, Physics, Simulation, State, Window

TOLERANCE = {"float64": 1e-9, "float32": 2e-3}
TERMS = (
    "flow_state",
    "particle_velocity",
    "particle_position",
    "flow_spectrum",
    "particle_spectrum",
    "particle_spectrum_1",
    "density_spectrum",
    "flow_amplitude",
    "particle_amplitude",
)
COEFFICIENTS = ("length", "dt", "viscosity", "hyperviscosity", "hypofriction", "tau_p")
SCALES = ("velocity_scale", "stress_scale", "acceleration_scale")

pytestmark = pytest.mark.parametrize("precision", TOLERANCE)


def set_up(case):
    numbers = {name: float(case[name]) for name in (*COEFFICIENTS, "mass_loading")}
    weights = {name.replace(".", "/"): case[name] for name in case if name.startswith("theta_")}
    closure = NeuralClosure(weights, **{name: float(case[name]) for name in SCALES})
    return Physics(n=int(case["n"]), **numbers), closure, State(case["u0"], case["v0"], case["x0"])


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_final_state(case_file, precision):
    case = np.load(case_file)
    physics, closure, start = set_up(case)
    steps, common = int(case["n_steps"]), {"forcing": case["forcing"], "dtype": precision}
    simulation = Simulation(physics, start, closure=closure, **common)
    simulation.advance(steps)

    for final in (Window(physics, steps, **common).forward(closure, start), simulation.state):
        boxes = np.rint((case["final_x"] - final.x) / physics.length)
        assert relative_error(final.u, case["final_u"]) < TOLERANCE[precision]
        assert relative_error(final.v, case["final_v"]) < TOLERANCE[precision]
        unwrapped = final.x + physics.length * boxes
        assert relative_error(unwrapped, case["final_x"]) < TOLERANCE[precision]


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("sampling", ["steps", "stages"])
def test_value_and_gradient(case_file, precision, sampling, term):
    case = np.load(case_file)
    physics, closure, start = set_up(case)
    window = Window(
        physics, int(case["n_steps"]), forcing=case["forcing"], sampling=sampling, dtype=precision
    )
    reference = [start, *map(State, case["ref_u"], case["ref_v"], case["ref_x"])]

    result = Objective({term: 1.0}).evaluate(window, closure, reference)

    prefix = f"{sampling}.{term}"
    found = [result.gradient[name].ravel() for name in closure.weights]
    expected = [case[f"{prefix}.{name.replace('/', '.')}"].ravel() for name in closure.weights]
    assert relative_error(result.value, case[f"{prefix}.J"]) < TOLERANCE[precision]
    assert relative_error(np.concatenate(found), np.concatenate(expected)) < TOLERANCE[precision]
