"""Learn sub-grid closures of particle-laden turbulence through the exact discrete adjoint.

The names below are the public interface; the modules behind them may change. They load on first
use, so that the command line starts quickly.
"""

import importlib
from typing import Any

_HOMES = {
    "Physics": "physics",
    "Species": "physics",
    "State": "physics",
    "Simulation": "solver.simulation",
    "Window": "solver.window",
    "BoxFilter": "solver.filtering",
    "band_forcing": "solver.fields",
    "random_flow": "solver.fields",
    "NeuralClosure": "closures.neural",
    "LangevinClosure": "closures.langevin",
    "ScaleFreeClosure": "closures.scale_free",
    "ScaleFreeLangevinClosure": "closures.scale_free_langevin",
    "SeenFlowClosure": "closures.seen_flow",
    "classical_closure": "closures.table",
    "Chains": "objectives.chains",
    "Scorecard": "evaluation.own_run",
    "Objective": "objectives.objective",
    "term": "objectives.own_terms",
    "Adam": "objectives.adam",
    "spectra": "statistics.spectra",
    "load_profiles": "data.profiles.file",
    "load_model": "storage.model",
    "save_model": "storage.model",
    "SgsError": "errors",
    "InputError": "errors",
    "BlowUpError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
