"""Where a model was trained, from its file, and whether a case lies outside that."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.closures.table import LEARNED
from hpc_sgs.config.derived import les_step, source_kind
from hpc_sgs.config.loader import config_from_text
from hpc_sgs.config.schema import Config
from hpc_sgs.data.cases import Case
from hpc_sgs.evaluation.judges import trained_terms
from hpc_sgs.evaluation.scorecard import trained_on
from hpc_sgs.storage.model import model_attributes

# The same physics measured on another DNS gives a tau_p that differs by a few percent.
_MARGIN = 0.1


def forcing_rms(case: Case) -> float:
    return float(np.sqrt(np.square(case.forcing).mean()))


def _conditions(config: Config) -> dict[str, Any]:
    flow, particles = config.flow, config.particles
    named = {f"flow.{key}": value for key, value in flow if key != "forcing"}
    named["flow.forcing.amplitude"] = flow.forcing.amplitude
    named["the lowest forced mode"], named["the highest forced mode"] = flow.forcing.band
    return named | {"particles.mass_loading": particles.mass_loading * bool(particles.count)}


class Domain:
    """A model that was saved from Python has no record, and then nothing can be said."""

    def __init__(self, model: Path) -> None:
        self._stored: Mapping[str, Any] = model_attributes(model)
        text = self._stored.get("config") if "omega_rms" in self._stored else None
        self._config = config_from_text(text, str(model)) if text else None

    def trained_on(self) -> list[str]:
        """Which of the reported statistics it was trained or tuned on."""
        config = self._config
        return trained_on(trained_terms(config, config.closure.kind in LEARNED)) if config else []

    def warnings(self, case: Case) -> list[str]:
        return [*self._outside(self._config, case)] if self._config else []

    def _outside(self, config: Config, case: Case) -> Iterator[str]:
        train, physics, stored = config.train, case.physics, self._stored
        now = _conditions(case.source.config) | {"the time step": physics.dt}
        then = {name: [value] for name, value in _conditions(config).items()}
        then["the time step"] = [les_step(config)]
        meshes = train.meshes or [config.les.n]
        if not min(meshes) <= physics.n <= max(meshes):
            yield _sentence("les.n", physics.n, meshes)
        if physics.n == config.les.n and "forcing_rms" in stored:
            now["the forcing's rms"] = forcing_rms(case)
            then["the forcing's rms"] = [stored["forcing_rms"]]
        if case.source.n_particles and not config.particles.count:
            yield "the closure was trained without particles, and is used with them"
        elif case.source.n_particles:
            name = f"tau_p (at Stokes number {case.stokes:.3g})"
            times = [stokes / stored["omega_rms"] for stokes in train.stokes]
            now[name], then[name] = physics.tau_p, times or [stored.get("tau_p", physics.tau_p)]
        for name, values in then.items():
            if not min(values) * (1 - _MARGIN) <= now[name] <= max(values) * (1 + _MARGIN):
                yield _sentence(name, now[name], values)

    def trained_runs(self, case: Case) -> list[int]:
        """Those of the case's held-out runs that began as one of the model's training runs did."""
        own, other = self._config, case.source.config
        if not own or source_kind(own) != "dns" or not case.source.is_record:
            return []
        start = {"flow": True, "dns": {"n", "dt", "seed", "start", "precision"}}
        if own.model_dump(include=start) != other.model_dump(include=start):  # type: ignore[arg-type]
            return []
        return [run for run in case.source.held_out_runs if run < own.dns.runs - own.dns.held_out]


def _sentence(name: str, value: float, trained: list[Any]) -> str:
    span = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(trained), max(trained))))
    return f"{name} is {value:.3g}, but the closure was trained at {span}, so it may be far off"
