"""The defaults of a config that trains on an imported flow."""

from collections.abc import Mapping
from typing import Any

from hpc_sgs.config.channel import has_walls
from hpc_sgs.config.channel_training import chain_statistics

# Its physics has no defaults: see `rules.missing_physics`.
_FIXED: dict[str, Any] = {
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
# The fraction of a cell that the rms speed crosses in a step.
_CELLS_IN_A_STEP = 0.2


def _positive(value: Any) -> float:
    """A setting that is not yet checked, or 0 if its check will refuse it."""
    return float(value) if type(value) in (int, float) and 1e-30 < value < 1e30 else 0.0


def _per_axis(value: Any) -> list[float]:
    """Likewise, for as many axes as there can be."""
    values = value if isinstance(value, list | tuple) else [value] * 3
    return [*map(_positive, values)] or [0.0]


def implied_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    if has_walls(given):  # which brings its own
        kept = {key: _FIXED[key] for key in ("particles.count", "evaluate.starts")}
        return kept | {"train.chains.statistics": chain_statistics(given)}
    statistics = {"flow_spectrum": 2.0, "flow_energy": 2.0}
    if given.get("particles.count"):
        statistics |= {"particle_spectrum": 0.5, "particle_energy": 4.0}
    implied = _FIXED | {"train.chains.statistics": statistics}
    speed, sides = _positive(given.get("flows.speed")), _per_axis(given.get("flow.length"))
    if not speed or not (length := min(sides)):
        return implied
    meshes = given.get("train.meshes")
    meshes = [given.get("les.n", 32), *(meshes if isinstance(meshes, list) else [])]
    cell = min(
        side / (n or 1) for m in meshes for side, n in zip(sides, _per_axis(m), strict=False)
    )
    # In 2D the largest eddies take several times longer to settle.
    d, slowness = (3, 1) if given.get("flow.dimensions") == 3 else (2, 4)
    k2 = 4 * d / cell**2
    viscosity, hyper = (_positive(given.get(f"flow.{k}viscosity")) for k in ("", "hyper"))
    tau_p = _positive(given.get("particles.tau_p")) if given.get("particles.count") else 0
    rates = [speed / cell / _CELLS_IN_A_STEP, (viscosity + hyper * k2) * k2 / 2]
    crossings = length / speed * slowness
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
