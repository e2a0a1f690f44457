"""The verdict on a closure that was trained from tracks, with the likely cause of an error."""

import math

from hpc_sgs.evaluation.metrics import CaseMetrics, Statistics
from hpc_sgs.statistics.table import ENERGIES

_ENERGY_MISS, _SPECTRUM_MISS, _ERRORS = 0.15, 0.5, 2
# A closure hardly brings an LES back from this far off.
_BEYOND_REACH = 2.0


def _missed_energies(entry: Statistics) -> dict[str, float]:
    scores = {name: score for name in ENERGIES if (score := entry.score(name))}
    return {
        name: each.ratio
        for name, each in scores.items()
        if each.ratio is not None
        and abs(each.ratio - 1) > max(_ENERGY_MISS, min(_ERRORS * (each.ratio_error or 0), 0.5))
    }


def misses(case: CaseMetrics, trained_energy: float) -> list[str]:
    """`trained_energy` is the k_p of the frames that trained it."""
    closure = case.closure
    if closure.blew_up:
        return ["the closure blew up. Likely cause: les.dt is too long, or the forcing too strong"]
    energies, spectrum = _missed_energies(closure), closure.E_u_mismatch or 0
    found = [f"{ratio:.3g} times their {name}" for name, ratio in energies.items()]
    found += [f"an rms log error of {spectrum:.2g} in E_u"] * (
        spectrum > _SPECTRUM_MISS and not energies
    )
    if not found:
        return []
    cause = _cause(case, energies, trained_energy / (case.dns.k_p or trained_energy))
    return [f"the closure misses the tracks, with {' and '.join(found)}. Likely cause: {cause}"]


def _cause(case: CaseMetrics, energies: dict[str, float], drift: float) -> str:
    if not energies:
        return "flow.forcing.band is not where the flow is driven, or the view is too small for it"
    worst = max(energies.values(), key=lambda ratio: max(ratio, 1 / max(ratio, 1e-300)))
    if abs(math.log(max(worst, 1e-300) / drift)) < abs(math.log(max(worst, 1e-300))) / 2:
        return (
            f"the frames that trained it have {drift:.3g} times the k_p of those held out, so "
            "the recording is too short or its flow is not steady"
        )
    bare = case.no_model.k_u_ratio
    if "k_u" not in energies and not case.case.stokes:
        return "too few train.chains.iterations, or the particles are no tracers"
    if "k_u" not in energies:
        return (
            "the flow is right, so particles.tau_p or flow.gravity is wrong, or training too short"
        )
    without = f" (with no closure the LES has {bare:.3g} times their k_u)" if bare else ""
    if energies["k_u"] > 1 and (bare is None or bare > _BEYOND_REACH):
        return f"the forcing is too strong or the damping too weak{without}"
    if energies["k_u"] < 1 and bare is not None and bare < 1:
        return f"the forcing is too weak or the damping too strong{without}"
    return "too few train.chains.iterations, or a forcing of the wrong strength"
