"""The settings that train a channel or part of a closure, against the others."""

from collections.abc import Iterator, Mapping

from hpc_sgs.config.channel_training import FLOW_STATISTICS, PARTICLE_STATISTICS
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.objectives.term import Term


def chain_conflicts(config: Config, known: Mapping[str, Term]) -> Iterator[str]:
    yield from (*_first_weights(config), *_frozen(config))
    chains = config.train.chains
    if config.flow.walls:
        yield from _in_a_channel(config) if chains.iterations else ()
        return
    for name in (
        name for name in ("nudge", "feeding", "life", "particles") if getattr(chains, name)
    ):
        yield f"train.chains.{name} is for a channel, and this flow has no walls"
    for name in (name for name in chains.statistics if known[name].over == "heights"):
        yield f"train.chains.statistics has {name}, a profile, but this flow has no walls"


def _in_a_channel(config: Config) -> Iterator[str]:
    train, chains = config.train, config.train.chains
    profiles = [*FLOW_STATISTICS, *PARTICLE_STATISTICS]
    for name in (name for name in chains.statistics if name not in profiles):
        yield f"train.chains.statistics has {name}, but a channel's are {', '.join(profiles)}"
    if chains.nudge and "mean_profile" not in chains.statistics:
        yield "train.chains.nudge draws the flow to its mean_profile, which the statistics lack"
    for name in ("life", "particles"):
        if getattr(chains, name) and not config.particles.count:
            yield f"train.chains.{name} is for particles, but particles.count is 0"
    if chains.particles and train.subset < 1:
        yield "train.subset and train.chains.particles both thin the particles; give only one"
    if chains.feeding and train.frozen == "stress":
        yield "train.chains.feeding is a penalty on the stress, which train.frozen holds fixed"
    if train.noise:
        yield "train.noise degrades snapshots, but a channel's chains match its mean profiles"


def _frozen(config: Config) -> Iterator[str]:
    train = config.train
    if train.frozen and config.closure.kind != "seen_flow":
        yield f"train.frozen is for closure.kind seen_flow, not {config.closure.kind}"
    elif train.frozen == "stress" and not config.particles.count:
        yield "train.frozen leaves only the particles' potential to train, but particles.count is 0"


def _first_weights(config: Config) -> Iterator[str]:
    if not (name := config.train.start_from):
        return
    from hpc_sgs.storage.model import load_model, model_path  # only now, since it loads HDF5

    try:
        earlier = load_model(model_path(name))
    except InputError as error:
        yield f"train.start_from: {error}"
        return
    theirs = {"kind": earlier.kind}
    if earlier.kind == config.closure.kind:
        theirs |= earlier.settings() | {"hidden": len(earlier.weights["theta_u/b1"])}  # type: ignore[arg-type]
    for key, own in config.closure:
        if theirs.get(key, own) != own:
            yield f"train.start_from has closure.{key} = {theirs[key]}, but this config has {own}"
