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


def with_implied(given: Mapping[str, Any]) -> dict[str, Any]:
    """Settings by dotted key, not yet checked, with the defaults that they imply."""
    in_space = given.get("flow.dimensions") == 3
    values = (IN_SPACE if in_space else {}) | dict(given)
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
