"""Long runs of a stored closure from random starts, with no DNS to compare with."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.config.checks import check_drag, les_step
from hpc_sgs.config.loader import build_config, mapping_settings, override_settings
from hpc_sgs.config.schema import Config
from hpc_sgs.config.yaml_text import parse_yaml
from hpc_sgs.data.cases import Case, fingerprint, physics_of
from hpc_sgs.data.tracks.forcing import les_forcing
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.evaluate import NO_DNS, evaluate, write_results
from hpc_sgs.evaluation.metrics import read_metrics
from hpc_sgs.evaluation.runs import Trial, measure
from hpc_sgs.job.job import Job
from hpc_sgs.physics import State
from hpc_sgs.reporting.report import report
from hpc_sgs.solver.fields import peaked_spectrum, random_flow
from hpc_sgs.stages.resources import check_fits
from hpc_sgs.storage.files import replace_atomically
from hpc_sgs.storage.model import load_model, model_attributes

PRETRAINED = Path(__file__).parents[2] / "pretrained"
# A prediction is short, however long the closure's own evaluation was.
_SHORT = ("evaluate={starts: 2, discard_time: 40, time: 100, precision: float32, baselines: []}",)


def model_path(name: str) -> Path:
    """A file, or else a shipped closure."""
    shipped = {path.stem: path for path in sorted(PRETRAINED.glob("*.h5"))}
    if Path(name).is_file():
        return Path(name)
    if name.removesuffix(".h5") not in shipped:
        raise InputError(f"{name} is neither a file nor a shipped closure ({', '.join(shipped)})")
    return shipped[name.removesuffix(".h5")]


def stored_config(model: Path, overrides: Sequence[str] = ()) -> Config:
    """The config that trained a model, with a short evaluation and the user's changes."""
    attributes = model_attributes(model)
    if not attributes.get("config") or "omega_rms" not in attributes:
        raise InputError(
            f"{model} does not say which flow it is for. `predict` takes the model.h5 of a run; "
            "from Python, give the closure to a Simulation."
        )
    settings = mapping_settings(parse_yaml(attributes["config"], str(model)), str(model))
    changes = override_settings(overrides)
    for key in changes:
        if key.startswith(("closure.", "train.")):
            raise InputError(f"{key} is fixed by the trained model, so `predict` can't change it")
        if "evaluate.dns" in changes and key.startswith(("flow.", "particles.")):
            raise InputError(f"{key} can't be changed, because evaluate.dns gives the physics")
    if "particles.stokes" in changes:
        settings.pop("particles.tau_p", None)
    # Those times mean nothing in a laboratory's units.
    from_tracks = "tracks.file" in settings and settings["tracks.file"].value
    return build_config(settings | override_settings(() if from_tracks else _SHORT) | changes)


class _RandomStarts:
    """Stands in for a dataset: each "snapshot" is a random flow with particles at rest."""

    def __init__(self, config: Config) -> None:
        self._config, self.folder = config, Path(f"random-{fingerprint(config)}")
        self.n_snapshots, self.n_particles = config.evaluate.starts, config.particles.count

    def state(self, run: int, snapshot: int, n: int) -> State:
        dns, length = self._config.dns, self._config.flow.length
        spectrum, key = peaked_spectrum(dns.start.energy, dns.start.peak), (dns.seed, snapshot)
        x = np.random.default_rng([*key, 1]).uniform(0, length, (self.n_particles, 2))
        return State(random_flow(n, length, spectrum, key), np.zeros_like(x), x)


def _case(config: Config, model: Path) -> Case:
    # With no DNS to measure it, omega_rms is that of the flow which trained the model.
    omega_rms = model_attributes(model)["omega_rms"] or 1.0
    tau_p = config.particles.tau_p or config.particles.stokes / omega_rms
    check_drag(config, tau_p)
    n, forcing = config.les.n, les_forcing(config)
    starts: Any = _RandomStarts(config)
    physics, stokes = physics_of(config, n, les_step(config), tau_p), tau_p * omega_rms
    return Case(starts, physics, forcing, stokes, f"n={n} St={stokes:.3g}")


def check_folder(folder: Path, model: Path, config: Config) -> None:
    """Before the folder is opened: a prediction must not write over a run's results."""
    own = folder / "model.h5"
    begun = any((folder / name).exists() for name in ("history.csv", "dns"))
    if (folder / "metrics.json").exists() and not config.evaluate.dns:
        begun = begun or read_metrics(folder).dns.runs > 0
    if begun or (own.exists() and own.read_bytes() != model.read_bytes()):
        raise InputError(f"{folder} holds another run. Choose another --out.")


def predict(job: Job, model: Path) -> None:
    """Collective. Fill the job's folder like a run's, so that `compare` and `run` can use it."""
    if job.config.evaluate.baselines:
        raise InputError("evaluate.baselines are tuned on a DNS, which `predict` does not have")
    check_fits(job, ["evaluate"])
    with job.world.together():
        models = {"closure": load_model(model), "no_model": None}
        case = None if job.config.evaluate.dns else _case(job.config, model)
        if job.world.is_root:
            with replace_atomically(job.folder / "model.h5") as draft:
                draft.write_bytes(model.read_bytes())
    if case is None:
        evaluate(job)
    else:
        _run_alone(job, case, models)
    report(job)


def _run_alone(job: Job, case: Case, models: Mapping[str, Closure | None]) -> None:
    trials = [Trial(case, [0], closure) for closure in models.values()]
    measured = dict(zip(models, measure(job, "evaluate", "predict", trials), strict=True))
    write_results(job, models, [(case, measured | {"dns": NO_DNS})])
