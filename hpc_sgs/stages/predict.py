"""Long runs of a stored closure from random starts, with no DNS to compare with."""

from collections.abc import Sequence
from pathlib import Path

from hpc_sgs.config.defaults import DECAYING
from hpc_sgs.config.derived import source_kind
from hpc_sgs.config.loader import build_config, mapping_settings, override_settings
from hpc_sgs.config.schema import Config
from hpc_sgs.config.yaml_text import parse_yaml
from hpc_sgs.data.cases import case_of
from hpc_sgs.data.random_starts import RandomStarts
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.evaluate import evaluate, evaluate_on
from hpc_sgs.evaluation.metrics import read_metrics
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.reporting.report import report
from hpc_sgs.stages.resources import check_fits
from hpc_sgs.stages.run import show
from hpc_sgs.storage.files import exists, write_bytes
from hpc_sgs.storage.flows import FLOW_FILE
from hpc_sgs.storage.model import load_model, model_attributes

PRETRAINED = Path(__file__).parents[1] / "pretrained"
# A prediction is short, however long the closure's own evaluation was.
_SHORT = {
    dimensions: f"evaluate={{starts: 2, {times}, precision: float32, baselines: []}}"
    for dimensions, times in ((2, "discard_time: 40, time: 100"), (3, "discard_time: 8, time: 20"))
}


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
        if key.startswith(("closure.", "train.", "flow.dimensions")):
            raise InputError(f"{key} is fixed by the trained model, so `predict` can't change it")
        if "evaluate.dns" in changes and key.startswith(("flow.", "particles.")):
            raise InputError(f"{key} can't be changed, because evaluate.dns gives the physics")
    if "particles.stokes" in changes:
        settings.pop("particles.tau_p", None)
    # A model is data, so the file of terms that trained it is never run.
    settings.pop("train.term_file", None)
    # Its other cases, and what their DNS recorded, are of no use now.
    trained = build_config(settings, trains=False)
    for key in ("train.cases", "train.meshes", "train.stokes", "dns.stokes", "les.other_meshes"):
        settings.pop(key, None)
    # Those times mean nothing in a laboratory's units.
    if source_kind(trained) == "dns" and not trained.flow.decaying:
        settings |= override_settings([_SHORT[trained.flow.dimensions], "dns.fields_every=0"])
    settings.pop("evaluate.baselines", None)
    if "flow.decaying" in changes and changes["flow.decaying"].value is True:
        settings = {key: given for key, given in settings.items() if key not in DECAYING}
    return build_config(settings | changes, trains=False)


def check_folder(folder: Path, model: Path, config: Config) -> None:
    """Before the folder is opened: a prediction must not write over a run's results."""
    own = folder / "model.h5"
    begun = any(exists(folder / name) for name in ("history.csv", "dns", FLOW_FILE))
    if exists(folder / "metrics.json") and not config.evaluate.dns:
        begun = begun or read_metrics(folder).dns.runs > 0
    if begun or (exists(own) and own.read_bytes() != model.read_bytes()):
        raise InputError(f"{folder} holds another run. Choose another --out.")


def predict(job: Job, model: Path) -> None:
    """Collective. Fill the job's folder like a run's, so that `compare` and `run` can use it."""
    if job.config.evaluate.baselines:
        raise InputError("evaluate.baselines are tuned on a DNS, which `predict` does not have")
    check_fits(job, ["evaluate"])
    with job.world.together():
        models, config, case = {"closure": load_model(model), "no_model": None}, job.config, None
        if not config.evaluate.dns:
            # With no DNS to measure it, omega_rms is that of the flow which trained the model.
            starts = RandomStarts(config, model_attributes(model)["omega_rms"] or 1.0)
            case = case_of(config, starts, config.les.n)
    on_root(job.world, lambda: write_bytes(job.folder / "model.h5", model.read_bytes()))
    show(job, evaluate_on(job, [case], models) if case else evaluate(job))
    on_root(job.world, report, job)
