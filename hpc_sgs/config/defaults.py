"""Defaults that follow from other settings. The schema's own are the paper's."""

import math
from collections.abc import Mapping
from typing import Any


def _spin_ups(flow: float, particles: float) -> dict[str, float]:
    times = {"flow": flow, "particle": particles}
    return {f"dns.{k}_spin_up.{end}_time": t for k, t in times.items() for end in ("min", "max")}


# Isotropic turbulence at a Taylor Reynolds number of about 90, whose eddies turn over in 1.6.
IN_SPACE: dict[str, Any] = {
    "flow.length": 2 * math.pi,
    "flow.viscosity": 0.005,
    "flow.hyperviscosity": 0.0,
    "flow.hypofriction": 0.0,
    "flow.forcing.amplitude": 0.0,
    "flow.forcing.band": [1.0, 1.5],
    "flow.forcing.power": 0.27,
    "particles.count": 32768,
    "particles.stokes": 1.0,
    "particles.mass_loading": 0.1,
    "dns.n": 128,
    "dns.dt": 0.0125,
    "dns.precision": "float32",
    "dns.runs": 2,
    "dns.start.energy": 1.2,
    "dns.start.peak": 2.0,
    **_spin_ups(12.0, 3.0),
    "dns.record_time": 100.0,
    "dns.fields_every": 8,
    "les.step_ratio": 4,
    "closure.kind": "scale_free",
    "train.steps": 8,
    "train.batch": 4,
    "train.precision": "float32",
    "train.memory_mb": 700.0,
    "train.chains.count": 2,
    "train.chains.steps": 8,
    "train.validation.discard_time": 5.0,
    "train.validation.time": 20.0,
    "evaluate.starts": 2,
    "evaluate.discard_time": 8.0,
    "evaluate.time": 60.0,
    "evaluate.every": 8,
    "evaluate.rdf_bins": 16,
    "evaluate.rdf_reach": 0.0625,
    "evaluate.precision": "float32",
}
SCALE_FREE = {
    "closure.stress_scale": 0.2,
    "closure.acceleration_scale": 0.2,
    "closure.time_scale": 1.0,
}
DECAYING = {
    "flow.forcing.amplitude": 0.0,
    "flow.forcing.power": 0.0,
    **_spin_ups(0.0, 0.0),
    "evaluate.starts": 1,
    "evaluate.discard_time": 0.0,
}


# For an imported flow. Its physics has no defaults: see `import_checks.missing_physics`.
IMPORTED: dict[str, Any] = {
    "flow.hyperviscosity": 0.0,
    "flow.hypofriction": 0.0,
    "flow.forcing.amplitude": 0.0,
    "flow.forcing.power": 0.0,
    "particles.count": 0,
    "closure.kind": "scale_free",
    "train.iterations": 0,
    "train.chains.iterations": 500,
    "evaluate.starts": 2,
    "evaluate.every": 4,
}
# The share of a cell that the rms speed crosses in a step.
_CELLS_IN_A_STEP = 0.2


def _positive(value: Any) -> float:
    """A setting that is not yet checked, or 0 if its check will refuse it."""
    return float(value) if type(value) in (int, float) and 1e-30 < value < 1e30 else 0.0


def _imported(given: Mapping[str, Any]) -> dict[str, Any]:
    statistics = {"flow_spectrum": 2.0, "flow_energy": 2.0}
    if given.get("particles.count"):
        statistics |= {"particle_spectrum": 0.5, "particle_energy": 4.0}
    implied = IMPORTED | {"train.chains.statistics": statistics}
    speed, length = _positive(given.get("flows.speed")), _positive(given.get("flow.length"))
    if not speed or not length:
        return implied
    meshes = given.get("train.meshes")
    meshes = [given.get("les.n", 32), *(meshes if isinstance(meshes, list) else [])]
    cell, d = length / (max(map(_positive, meshes)) or 1), 2 + (given.get("flow.dimensions") == 3)
    k2 = 4 * d / cell**2
    viscosity, hyper = (_positive(given.get(f"flow.{k}viscosity")) for k in ("", "hyper"))
    tau_p = _positive(given.get("particles.tau_p")) if given.get("particles.count") else 0
    rates = [speed / cell / _CELLS_IN_A_STEP, (viscosity + hyper * k2) * k2 / 2]
    # A plane's largest eddies take several times longer to settle.
    crossings = length / speed * (1 if d == 3 else 4)
    scales = {
        "les.dt": 1 / max(*rates, 1 / tau_p if tau_p else 0),
        "evaluate.discard_time": crossings,
        "evaluate.time": 10 * crossings,
        "train.validation.discard_time": crossings,
        "train.validation.time": 3 * crossings,
        # As the paper's stand to its flow. A scale-free closure has its own.
        "closure.velocity_scale": 1.5 * speed,
        "closure.stress_scale": speed**2 / 2,
        "closure.acceleration_scale": speed**2 / cell * 0.7,
        "closure.time_scale": 0.7 * cell / speed,
    }
    return implied | {key: float(f"{value:.2g}") for key, value in scales.items()}


def with_implied(given: Mapping[str, Any]) -> dict[str, Any]:
    """Settings by dotted key, not yet checked, with the defaults that they imply."""
    in_space = given.get("flow.dimensions") == 3
    imported = _imported(given) if given.get("flows.folder") else {}
    values = (IN_SPACE if in_space else {}) | imported | dict(given)
    implied: dict[str, Any] = {}
    if in_space and isinstance(values["closure.kind"], str):
        from hpc_sgs.closures.table import CLOSURES  # which brings Numba

        if kind := CLOSURES.get(values["closure.kind"]):
            values["closure.kind"] = kind.kind_in_space or kind.kind
    if str(values.get("closure.kind")).startswith("scale_free"):
        implied |= SCALE_FREE
    if values.get("flow.forcing.power"):
        implied["flow.forcing.amplitude"] = 0.0
    if values.get("particles.tracers") is True:
        implied["particles.mass_loading"] = 0.0
    if values.get("flow.decaying") is True:
        implied |= DECAYING
    return values | {key: value for key, value in implied.items() if key not in given}
