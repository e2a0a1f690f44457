"""Where a model was trained, from its file, and whether a case lies outside that."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.closures.table import LEARNED
from hpc_sgs.config.derived import les_step
from hpc_sgs.config.loader import config_from_text
from hpc_sgs.config.schema import Config
from hpc_sgs.config.variants import training_problems
from hpc_sgs.data.cases import Case
from hpc_sgs.evaluation.held_out import training_marks
from hpc_sgs.evaluation.judges import trained_terms
from hpc_sgs.evaluation.kolmogorov import expected_numbers, nominal_kolmogorov, shortest_side
from hpc_sgs.geometry import curl_planes
from hpc_sgs.grid import Grid, PerAxis, box
from hpc_sgs.physics import Physics
from hpc_sgs.statistics.table import trained_on
from hpc_sgs.storage.model import model_attributes

# The same physics measured on another DNS gives a tau_p that differs by a few percent.
_MARGIN = 0.1
# A scale-free closure meets cells this much faster and slower than the mean in any one flow.
_CELL_FACTOR = 2.0


def forcing_rms(case: Case) -> float:
    return float(np.sqrt(np.square(case.forcing).mean()))


def stored_cell_speed(case: Case) -> float:
    """The rms difference between neighbouring velocities, in the case's first stored state."""
    u = case.source.state(0, 0, case.physics.n).u
    return math.sqrt(np.mean([np.square(np.roll(u, 1, d) - u).mean() for d in range(1, u.ndim)]))


def cell_speed(physics: Physics, vorticity_rms: float) -> float:
    """The same for any solenoidal flow, from the rms of a component of its vorticity."""
    d = physics.dimensions
    return vorticity_rms * math.sqrt(len(curl_planes(d))) * physics.spacing / d


def _cell_numbers(case: Case, speed: float) -> dict[str, float]:
    """All that a scale-free closure can know of a case."""
    physics = case.physics
    viscous = speed * physics.spacing / physics.viscosity if physics.viscosity else math.inf
    numbers = {"cell_reynolds": viscous, "cell_stokes": physics.tau_p * speed / physics.spacing}
    return numbers if case.source.n_particles else {"cell_reynolds": viscous}


def domain_record(main: Case, trained: Sequence[Case]) -> dict[str, Any]:
    """For a model's file."""
    record: dict[str, Any] = {"tau_p": main.physics.tau_p, "omega_rms": main.source.omega_rms}
    found = [
        _cell_numbers(case, stored_cell_speed(case)) | {"tau_p": case.physics.tau_p}
        for case in trained
    ]
    for name in found[0]:
        values = [each[name] for each in found]
        record |= {f"least_{name}": min(values), f"most_{name}": max(values)}
    return record | training_marks(trained) | {"forcing_rms": forcing_rms(main)}


def _conditions(config: Config) -> dict[str, Any]:
    flow, particles = config.flow, config.particles
    named = {f"flow.{key}": value for key, value in flow if isinstance(value, float)}
    named |= {
        "flow.length": shortest_side(flow),
        "flow.forcing.amplitude": flow.forcing.amplitude,
        "flow.forcing.power": flow.forcing.power,
    }
    named["the lowest forced mode"], named["the highest forced mode"] = flow.forcing.band
    named["the size of flow.gravity"] = math.hypot(*flow.gravity)
    return named | {"particles.mass_loading": particles.mass_loading * bool(particles.count)}


def _across(grid: Grid) -> int:
    """The cells along a cube's side, which a longer box of the same cells keeps."""
    return round(grid.shortest_side / grid.spacing)


class Domain:
    """A model that was saved from Python has no record, and then nothing can be said."""

    def __init__(self, model: Path) -> None:
        self.stored: Mapping[str, Any] = model_attributes(model)
        text = self.stored.get("config") if "omega_rms" in self.stored else None
        self.config = config_from_text(text, str(model)) if text else None

    def trained_on(self) -> list[str]:
        """Which of the reported statistics it was trained or tuned on."""
        config = self.config
        return trained_on(trained_terms(config, config.closure.kind in LEARNED)) if config else []

    def ranges(self) -> dict[str, list[float]]:
        """The least and the greatest of each dimensionless number, by its name in metrics.json."""
        found: dict[str, list[float]] = {}
        for own, n in training_problems(self.config) if self.config else ():
            for name, value in self._numbers(own, n).items():
                found.setdefault(name, []).append(value)
        return {name: [min(values), max(values)] for name, values in found.items()}

    def _numbers(self, config: Config, n: PerAxis) -> dict[str, float]:
        particles, numbers = config.particles, {}
        scales = nominal_kolmogorov(config.flow)
        is_main = self.config is not None and config.flow == self.config.flow
        rate = 1 / scales.time if scales else self.stored["omega_rms"] if is_main else 0
        tau_p = particles.tau_p or (particles.stokes / rate if rate else 0)
        if particles.count and not particles.tracers:
            numbers["mass_loading"] = particles.mass_loading
            if stokes := tau_p * rate or particles.stokes * (particles.tau_p is None):
                numbers["stokes"] = stokes
        return numbers | (expected_numbers(config, n, scales, tau_p) if scales else {})

    def warnings(self, case: Case, speed: float | None) -> list[str]:
        """`speed` is the developed flow's `cell_speed`, or None while that is not known."""
        if not (config := self.config):
            return []
        if not config.closure.kind.startswith("scale_free"):
            found = [*self._outside(config, case)]
        else:
            found = [] if speed is None else [*self._outside_in_cells(case, speed)]
        if case.source.n_particles and not config.particles.count:
            found.append("the closure was trained without particles, and is used with them")
        return found

    def _outside_in_cells(self, case: Case, speed: float) -> Iterator[str]:
        for name, value in _cell_numbers(case, speed).items():
            ends = [self.stored.get(f"{end}_{name}", value) for end in ("least", "most")]
            if not ends[0] / _CELL_FACTOR <= value <= ends[1] * _CELL_FACTOR:
                yield _sentence(
                    f"the {name.replace('_', ' ').title()} number".replace("Cell", "cell"),
                    value,
                    ends,
                )

    def _outside(self, config: Config, case: Case) -> Iterator[str]:
        train, physics, stored = config.train, case.physics, self.stored
        now = _conditions(case.source.config) | {"the time step": physics.dt}
        problems = training_problems(config)
        trained = [_conditions(own) | {"the time step": les_step(own)} for own, _ in problems]
        then = {name: [each[name] for each in trained] for name in now}
        meshes = [_across(box(n, own.flow.length, own.flow.dimensions)) for own, n in problems]
        if not min(meshes) <= _across(physics.grid) <= max(meshes):
            yield _sentence("les.n", _across(physics.grid), meshes)
        if physics.n == config.les.n and "forcing_rms" in stored and not train.cases:
            now["the forcing's rms"] = forcing_rms(case)
            then["the forcing's rms"] = [stored["forcing_rms"]]
        if case.source.n_particles and config.particles.count:
            name = "tau_p" + f" (at Stokes number {case.stokes:.3g})" * math.isfinite(case.stokes)
            times = [stokes / stored["omega_rms"] for stokes in train.stokes]
            times = [stored["least_tau_p"], stored["most_tau_p"]] if train.cases else times
            now[name], then[name] = physics.tau_p, times or [stored.get("tau_p", physics.tau_p)]
        for name, values in then.items():
            if not min(values) * (1 - _MARGIN) <= now[name] <= max(values) * (1 + _MARGIN):
                yield _sentence(name, now[name], values)


def _sentence(name: str, value: float, trained: list[Any]) -> str:
    span = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(trained), max(trained))))
    return f"{name} is {value:.3g}, but the closure was trained at {span}, so it may be far off"
