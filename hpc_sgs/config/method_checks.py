"""The closure, the terms and the training settings, against their tables and each other."""

import itertools
from collections.abc import Iterable, Iterator

from hpc_sgs.closures.table import CLASSICAL, CLOSURES, LEARNED
from hpc_sgs.config.chain_checks import chain_conflicts
from hpc_sgs.config.derived import les_step, on_windows, source_kind
from hpc_sgs.config.evaluation_checks import reference_conflicts, tuning_conflicts
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import rules_of
from hpc_sgs.config.species import species_count
from hpc_sgs.config.terms import objective_terms
from hpc_sgs.config.yaml_text import nearest, shortened
from hpc_sgs.objectives.own_terms import known_terms
from hpc_sgs.objectives.table import NAMED
from hpc_sgs.objectives.term import Term

# One config may serve several kinds, so those that have no use for these let them pass.
_SCALES = ("velocity", "stress", "acceleration", "potential", "time")
_SHARED = ("kind", "hidden", *(f"{name}_scale" for name in _SCALES))
_MOST_UNKNOWN_NAMES = 10


def method_conflicts(config: Config, trains: bool, runs_dns: bool) -> Iterator[str]:
    known = known_terms(config.train.term_file if trains else None)
    searches = itertools.chain(
        _unknown("closure.kind", "closure", [config.closure.kind], CLOSURES),
        _unknown("evaluate.baselines", "closure", config.evaluate.baselines, CLASSICAL),
        _unknown_terms(config, known) if trains else (),
    )
    unknown = [*itertools.islice(searches, _MOST_UNKNOWN_NAMES)]
    yield from (
        unknown
        or [*_dimensions(config)]
        or (*_particles_and_walls(config), *_closure(config, runs_dns))
    )
    if not unknown and trains:
        yield from _a_priori(config)
        if config.closure.kind in LEARNED:
            yield from chain_conflicts(config, known)
            yield from (*_training(config), *_terms(config, known), *_stored_fields(config, known))
        yield from () if rules_of(config).has_time else _single_instants(config, known)
        yield from _decay(config, known) if config.flow.decaying else ()
        yield from _long_runs(config) if source_kind(config) == "dns" else ()


def _unknown(key: str, what: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    for name in (name for name in names if name not in known):
        advice = f"did you mean '{nearest(name, [*known])}'?"
        yield f"{key} has the unknown {what} '{shortened(name)}'; {advice}"


def _unknown_terms(config: Config, known: dict[str, Term]) -> Iterator[str]:
    objective, statistics = config.train.objective, config.train.chains.statistics
    if not isinstance(objective, str):
        yield from _unknown("train.objective", "term", objective, known)
    elif objective in known and objective not in NAMED:
        yield f"train.objective names a term, which needs a weight: write {{{objective}: 1}}"
    else:
        yield from _unknown("train.objective", "name", [objective], [*NAMED, "a_priori"])
    for name in () if isinstance(objective, str) else objective:
        if name in known and known[name].lagged:
            yield f"train.objective has {name}, a mean over time; put it in train.chains.statistics"
    averaged = [name for name, term in known.items() if term.is_statistic]
    yield from _unknown("train.chains.statistics", "statistic", statistics, averaged)


def _dimensions(config: Config) -> Iterator[str]:
    names = {"closure.kind": [config.closure.kind], "evaluate.baselines": config.evaluate.baselines}
    for key, kind in ((key, kind) for key, kinds in names.items() for kind in kinds):
        only, ours = CLOSURES[kind].dimensions, config.flow.dimensions
        if only not in (None, ours) and "dimensions" not in CLOSURES[kind].setting_names():
            yield f"{key} has {kind}, which is for {only}D, but flow.dimensions is {ours}"


def _particles_and_walls(config: Config) -> Iterator[str]:
    particles = config.particles
    names = {"closure.kind": [config.closure.kind], "evaluate.baselines": config.evaluate.baselines}
    for key, kind in ((key, CLOSURES[name]) for key, kinds in names.items() for name in kinds):
        if objection := kind.grid_objection(grid_of(config)):
            yield f"{key} has {kind.kind}, but {objection}"
        elif species_count(config) > 1 and not kind.serves_species:
            yield f"{key} has {kind.kind}, which is for one size; in 3D, seen_flow serves several"
        elif (
            particles.count and len({kind.interpolation, particles.interpolation} - {"", None}) > 1
        ):
            yield f"{key} has {kind.kind}, which needs particles.interpolation {kind.interpolation}"


def _decay(config: Config, known: dict[str, Term]) -> Iterator[str]:
    chains, stored = config.train.chains, config.dns.fields_every or 1
    if config.train.validation.every:
        yield "train.validation.every must be 0 when flow.decaying is true: it has no steady means"
    if not chains.iterations or config.closure.kind not in LEARNED:
        return
    for name in (name for name in chains.statistics if known[name].lagged):
        yield f"train.chains.statistics has {name}, which needs steady means, but the flow decays"
    if chains.every % stored:
        yield (
            f"chains meet a decay at its stored fields, so train.chains.every ({chains.every}) "
            f"must be a multiple of dns.fields_every ({stored})"
        )
    if chains.steps * les_step(config) > config.dns.record_time * (1 + 1e-9):
        yield "dns.record_time must hold the train.chains.steps of one segment of a decay"


def _long_runs(config: Config) -> Iterator[str]:
    is_tuned = config.evaluate.baselines or config.closure.kind in CLASSICAL
    if config.dns.held_out and not config.evaluate.dns:
        yield from reference_conflicts(config, config)
    if is_tuned:
        yield from tuning_conflicts(config)


def _single_instants(config: Config, known: dict[str, Term]) -> Iterator[str]:
    for name in (name for name in config.train.chains.statistics if known[name].lagged):
        yield (
            f"train.chains.statistics has {name}, which follows particles through time, but "
            f"{rules_of(config).key} has single snapshots"
        )


def _stored_fields(config: Config, known: dict[str, Term]) -> Iterator[str]:
    """What a DNS that stores its fields seldom can't give."""
    train, every = config.train, config.dns.fields_every
    if not every or source_kind(config) != "dns":
        return
    degraded = train.noise or train.subset < 1 or train.taper != "none"
    on_fields = [name for name in objective_terms(train) if degraded or not known[name].stored]
    if train.iterations and objective_terms(train) and train.sampling == "stages":
        yield "train.sampling stages meets the DNS at half steps, so dns.fields_every must be 0"
    elif train.iterations and on_fields and every > 1:
        yield (
            f"train.objective compares {on_fields[0]} with fields all along a window, so "
            f"dns.fields_every must be 0 or 1, not {every}"
        )
    if train.chains.lag > 1 and train.chains.lag % every:
        yield f"train.chains.lag must be 1 or a multiple of dns.fields_every ({every})"


def _closure(config: Config, runs_dns: bool) -> Iterator[str]:
    # An LES alone may leave the particles out, and their part of the closure with them.
    settings, count = config.closure, config.particles.count or int(not runs_dns)
    kind = CLOSURES[settings.kind]
    yield from kind.objections(settings, les_step(config), count)
    if settings.noise and not count:
        yield "closure.noise acts on particles, but particles.count is 0"
    is_learned = settings.kind in LEARNED
    used = {*_SHARED, *kind.setting_names(), *["film"] * is_learned}
    if settings.film and is_learned and not LEARNED[settings.kind].can_be_modulated:
        yield f"closure.film is of no use to {settings.kind}, whose inputs tell it the case"
    for name in settings.model_dump(exclude=used, exclude_defaults=True):
        takers = [k for k, each in CLOSURES.items() if name in each.setting_names()] or [*LEARNED]
        whom = "classical" if takers[0] in CLASSICAL else "learned"
        yield (
            f"closure.{name} is for {whom} closures ({', '.join(takers)}), but closure.kind is "
            f"{settings.kind}"
        )


def _a_priori(config: Config) -> Iterator[str]:
    train, kind = config.train, config.closure.kind
    if train.objective == "a_priori":
        if not config.dns.subgrid:
            yield "train.objective a_priori needs the true sub-grid terms: set dns.subgrid to true"
        if kind not in LEARNED or LEARNED[kind].is_stochastic:
            yield f"train.objective a_priori needs closure.kind neural or scale_free, not {kind}"
    elif not train.objective:
        yield "train.objective has no terms"


def _training(config: Config) -> Iterator[str]:
    train, particles = config.train, config.particles
    window = train.steps * les_step(config)
    follows = train.iterations and train.objective != "a_priori"
    if follows and source_kind(config) == "dns" and window > config.dns.record_time * (1 + 1e-9):
        yield (
            f"a window of train.steps = {train.steps} lasts {window:.4g}, longer than "
            f"dns.record_time ({config.dns.record_time:g})"
        )
    chains = train.chains
    if chains.iterations and chains.steps % chains.every:
        yield f"train.chains.steps ({chains.steps}) must be a multiple of train.chains.every"
    if chains.asymmetry and not config.closure.symmetric:
        yield "train.chains.asymmetry needs closure.symmetric"
    if chains.every > 1 and train.sampling != "steps":
        yield "train.chains.every above 1 needs train.sampling steps"
    if train.paths > 1 and not (LEARNED[config.closure.kind].is_stochastic or config.closure.noise):
        yield "train.paths above 1 needs a stochastic closure: set closure.kind or closure.noise"
    if particles.count and train.subset * particles.count < 1:
        yield f"train.subset ({train.subset:g}) leaves none of particles.count ({particles.count})"
    if train.shell_weights is not None and not any(train.shell_weights):
        yield "train.shell_weights must have a weight above 0"


def _terms(config: Config, known: dict[str, Term]) -> Iterator[str]:
    train = config.train
    in_use: dict[str, Iterable[str]] = {}
    if on_windows(train):
        in_use["train.objective"] = objective_terms(train)
    if train.chains.iterations:
        in_use["train.chains.statistics"] = train.chains.statistics
    for key, terms in in_use.items():
        for name in terms if config.flow.walls else ():
            if not known[name].serves_walls:
                yield f"{key} has {name}, which is for a periodic box; a channel has profiles"
        on_particles = [name for name in terms if known[name].reads != "u"]
        if on_particles and not config.particles.count:
            yield (
                f"particles.count is 0, but {key} has {', '.join(on_particles)}; "
                "use flow terms alone, such as {flow_spectrum: 1}"
            )
    sees_particles = any(known[name].reads != "u" for terms in in_use.values() for name in terms)
    for key, is_set in (("train.noise", train.noise > 0), ("train.subset", train.subset < 1)):
        if is_set and not sees_particles:
            yield f"{key} degrades the data of particle terms, and train.objective has none"
    chains, lagged = train.chains, any(known[name].lagged for name in train.chains.statistics)
    if chains.lag > 1 and not lagged:
        yield "train.chains.lag has no effect without velocity_change in train.chains.statistics"
    elif lagged and chains.lag > chains.steps:
        yield f"train.chains.lag ({chains.lag}) must fit in train.chains.steps ({chains.steps})"
    elif (
        lagged
        and source_kind(config) == "dns"
        and 2 * chains.lag * les_step(config) > config.dns.record_time
    ):
        yield "train.chains.lag must fit twice in dns.record_time"
    kinds = {known[name].over for terms in in_use.values() for name in terms}
    if not kinds & {"shells", "modes"}:
        if train.taper != "none":
            yield "train.taper applies to terms that take a transform, and train.objective has none"
        if train.shell_weights is not None:
            yield "train.shell_weights apply to spectral terms, and train.objective has none"
