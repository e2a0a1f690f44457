"""A warning for flows on which the particles alone can't train a closure."""

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import rules_of
from hpc_sgs.data.training_view import Draw, TrainingData
from hpc_sgs.evaluation.judges import trained_terms
from hpc_sgs.geometry import vorticity
from hpc_sgs.objectives.own_terms import known_terms
from hpc_sgs.statistics.distributions import moments

_STATES = 128
# Runs of the smooth flow, which the warning recommends, reach 9.
_MOST_FLATNESS = 10.0


def warning_on_cores(data: TrainingData, config: Config) -> str:
    known, terms = known_terms(config.train.term_file), trained_terms(config, is_learned=True)
    judge = data.case.source.judge
    if (
        not (judge and "flow" in judge.sees)
        or config.flow.dimensions != 2
        or rules_of(config).is_measured
    ):
        return ""
    if not terms or any("u" in known[k].reads for k in terms):
        return ""
    states = (data.draw(data.rng(Draw.CALIBRATION, k)).start for k in range(_STATES))
    second, _, fourth = np.mean([moments(vorticity(state.u, 1.0)) for state in states], 0)
    if not fourth > _MOST_FLATNESS * second**2:
        return ""
    return (
        f"warning: the objective sees only the particles, but this flow has intense vortex cores "
        f"(a vorticity flatness of {fourth / second**2:.0f}). Particles leave those empty, so they "
        "don't notice a closure that smears them, and k_u will come out far too low. Add a flow "
        "term, or use a smoother flow, such as configs/paper_smooth.yaml."
    )
