"""The statistics by which a long run is scored, in validation and in tuning alike."""

from hpc_sgs.config.schema import Config, Train
from hpc_sgs.config.terms import iterated_terms, objective_terms
from hpc_sgs.objectives.own_terms import known_terms
from hpc_sgs.objectives.table import NAMED, TERMS
from hpc_sgs.objectives.term import FLOW_JUDGES

_A_PRIORI_JUDGES = (*NAMED["all_spectra"], "particle_spectrum_1", "close_pairs")


def judged_statistics(settings: Train, has_particles: bool, chained: dict) -> dict:
    """Statistics of only such data as training may see: choosing weights is training too.

    `chained` are one case's statistics for chains.
    """
    known = known_terms(settings.term_file)
    if settings.chains.iterations:
        judged = chained
    else:
        objective = settings.objective
        names = NAMED.get(objective, _A_PRIORI_JUDGES) if isinstance(objective, str) else objective
        judged = {judge: 1.0 for name in names for judge in known[name].judged_by or [name]}
    judged = {k: weight for k, weight in judged.items() if has_particles or known[k].reads == "u"}
    # A classical closure's config may name particle terms for a flow that has no particles.
    return judged or dict.fromkeys(FLOW_JUDGES, 1.0)


def trained_terms(config: Config, is_learned: bool) -> dict:
    """The built-in terms that a config's closure was trained on, or else tuned to."""
    train, chains = config.train, config.train.chains
    if is_learned:
        names = iterated_terms(train)
    elif config.closure.constant is not None:
        names = []
    elif chains.iterations:
        names = [*chains.statistics]
    else:
        built_in = TERMS.keys() & objective_terms(train)
        names = [judge for name in built_in for judge in TERMS[name].judged_by or [name]]
    return dict.fromkeys(names, 1.0)
