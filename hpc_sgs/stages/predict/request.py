"""The user's changes, laid over what a prediction takes from the config that trained the model."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from hpc_sgs.config.channel import has_walls
from hpc_sgs.config.defaults import DECAYING, defaults_for
from hpc_sgs.config.effects import unread_keys
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.loader import Given, Settings, file_settings, override_settings
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import SOURCE_PREFIXES
from hpc_sgs.config.yaml_text import plain
from hpc_sgs.data.own_start import OwnStart
from hpc_sgs.errors import InputError
from hpc_sgs.stages.predict.scales import is_unit_free

# Four ways to say one thing.
INERTIA = ("particles.diameter", "particles.tau_p", "particles.stokes", "particles.species")
_DISTRIBUTION = "particles.distribution."
STEP = ("les.dt", "dns.dt", "les.step_ratio")
# Whoever gives one of these describes a flow of their own.
DEFINING = ("flow.viscosity", "flow.forcing.power", "flow.length")
# A model is data, so the file of terms that trained it is never run. Its other cases, and what
# their DNS recorded, are of no use now.
_DROPPED = (
    *("train.term_file", "train.cases", "train.meshes", "train.stokes", "dns.stokes"),
    *("train.start_from", "train.frozen"),
    *("les.other_meshes", "evaluate.baselines", "predict.", "job."),
)
_OF_THE_TRAINING_FLOW = (
    *("flow.hyperviscosity", "flow.bottom_drag", "flow.gravity", "flow.density", "particles."),
    *("flow.drivings", *SOURCE_PREFIXES, "les.dt", "evaluate.dns", "units."),
)
_READ_OF_THE_DNS = ("dns.dt", "dns.seed", "dns.start.")


def user_changes(file: Path | None, overrides: Sequence[str]) -> Settings:
    """`--set` overrules the file, also where it says the same thing by another key."""
    listed, typed = file_settings(file) if file else {}, override_settings(overrides)
    for keys in (INERTIA, STEP[:2]):
        if typed.keys() & keys:
            listed = {key: given for key, given in listed.items() if key not in keys}
    return listed | typed


def values_of(settings: Settings) -> dict[str, object]:
    return {key: plain(given.value) for key, given in settings.items()}


def gives_inertia(keys: Collection[str]) -> bool:
    return any(key.startswith((*INERTIA, _DISTRIBUTION)) for key in keys)


def is_channel(trained: Config, changes: Settings) -> bool:
    return trained.flow.walls or has_walls(values_of(changes))


def _serves_any_3d_flow(trained: Config) -> bool:
    return is_unit_free(trained) and trained.flow.dimensions == 3


def is_own_flow(trained: Config, changes: Settings) -> bool:
    """Whether a 3D flow is described anew, so that nothing of the training's should stay."""
    is_new = changes.keys() & {*DEFINING, "flow.decaying"} or is_channel(trained, changes)
    return bool(is_new and _serves_any_3d_flow(trained))


def inherited(trained: Config, changes: Settings, place: str) -> Settings:
    """The training's settings that the user's changes leave standing."""
    values, new, dropped = flatten(trained), values_of(changes), [*_DROPPED]
    if is_channel(trained, changes):  # whose defaults all follow from its own scales
        dropped += ["flow.", "dns.", "les.", "evaluate.", "train."]
    if is_own_flow(trained, changes):
        dropped += _OF_THE_TRAINING_FLOW
    if gives_inertia(changes):
        dropped += [*INERTIA, _DISTRIBUTION, "particles.tracers"]
    elif trained.particles.diameter and trained.particles.density:
        dropped += ["particles.tau_p"]  # it follows from the diameter again
    if new.get("particles.tracers") is True or new.get("particles.count") == 0:
        dropped += [
            *INERTIA,
            _DISTRIBUTION,
            "particles.mass_loading",
            "particles.density",
            "particles.drag",
        ]
        dropped += ["flow.gravity", "flow.density"]
    if new.get("flow.forcing.power"):
        dropped += ["flow.forcing.amplitude", "flow.decaying"]
    if new.get("flow.decaying") is True and not trained.flow.decaying:
        dropped += [*DECAYING, "flow.drivings"]
    if any(key.startswith("dns.start.") for key in changes.keys() - {"dns.start.spectrum"}):
        dropped += ["dns.start.spectrum"]
    return {k: Given(value, place) for k, value in values.items() if not k.startswith((*dropped,))}


def check_changes(trained: Config, changes: Settings) -> None:
    """A prediction's own config.yaml may repeat what is fixed."""
    stored, unset, new = flatten(trained), flatten(Config()), values_of(changes)
    is_judged = new.get("evaluate.dns")
    if has_walls(new) and not _serves_any_3d_flow(trained):
        raise InputError(
            "this closure is for a periodic box. For a channel, use the closure `channel`"
        )
    for key, value in new.items():
        if value == plain(stored[key]) or (key.startswith(_DROPPED) and value == unset[key]):
            continue
        if key.startswith("train.") and changes[key].is_default and has_walls(new):
            continue
        is_fixed = key.startswith(("closure.", "train.", "flow.dimensions"))
        if is_fixed or (key == "flow.walls" and not value):
            problem = "is fixed by the trained model, so `predict` can't change it"
        elif key == "evaluate.baselines":
            problem = "are tuned on a DNS, which `predict` does not have"
        elif is_judged and key.startswith(("flow.", "particles.")) and not changes[key].is_default:
            problem = "can't be changed, because evaluate.dns gives the physics"
        else:
            continue
        raise InputError(f"{changes[key].place}: {key} {problem}")


def unread(
    config: Config, trained: Config, defaults: Settings, changes: Settings, own: OwnStart
) -> Iterator[str]:
    """A sentence for each setting that the user changed in vain."""
    values = flatten(config)
    usual = flatten(trained) | (defaults_for(values) if config.flow.walls else {})
    stored = usual | values_of(defaults)
    ours = ("flow.", "particles.", "evaluate.", "dns.start.")
    reasons = {key: why for key, why in unread_keys(config).items() if key.startswith(ours)}
    for key in changes:
        if key.startswith("dns.start.") and key in reasons and "DNS" in reasons[key]:
            del reasons[key]
        is_of_the_dns = key.startswith(("dns.", "les.other_meshes"))
        draws_force = key == "dns.n" and config.flow.forcing.amplitude
        if is_of_the_dns and not key.startswith(_READ_OF_THE_DNS) and not draws_force:
            reasons[key] = "`predict` runs no DNS"
        elif key in STEP[1:] and config.les.dt:
            reasons[key] = "les.dt is the step"
        elif (
            key == STEP[2]
            and is_own_flow(trained, changes)
            and not (STEP[1] in changes or config.flow.walls)
        ):
            reasons[key] = "dns.dt is not given. The step is les.dt"
        elif config.evaluate.dns and key.startswith(("predict.", "dns.seed", "dns.start.")):
            reasons[key] = "with evaluate.dns, the runs only test the closure against that DNS"
        elif key.startswith("dns.start.") and own.u is not None:
            reasons[key] = "predict.start gives the flow"
        if (
            key in reasons
            and plain(values[key]) != plain(stored[key])
            and not changes[key].is_default
        ):
            yield f"{key} has no effect, because {reasons[key]}"
