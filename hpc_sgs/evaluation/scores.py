"""A measurement set against the reference."""

from typing import Any

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.learned import group
from hpc_sgs.evaluation.metrics import Curve, Score, Statistics
from hpc_sgs.evaluation.sampling import Measurement
from hpc_sgs.evaluation.scorecard import SCORES
from hpc_sgs.physics import Array
from hpc_sgs.statistics.series import ENOUGH_SAMPLES, ratio


def _mismatch(curve: Array, reference: Array) -> float:
    """The root mean square of ln(curve / reference), without bins that either has empty."""
    kept = (curve > 0) & (reference > 0)
    if not kept.any():
        return np.nan
    return float(np.sqrt(np.mean(np.log(curve[kept] / reference[kept]) ** 2)))


def _plain(measured: Measurement, dns: Measurement) -> dict[str, Any]:
    values = {name: measured[name].tolist() for name in measured.keys() & Statistics.model_fields}
    scores, curves, theirs = group(measured, "score"), group(measured, "curve"), group(dns, "score")
    values["scorecard"], values["curves"] = {}, {}
    for name in (name for name in SCORES if name in scores):
        numbers = scores[name].tolist()
        if name in theirs and not SCORES[name].about_zero:
            numbers += ratio(*numbers, *theirs[name].tolist())
        values["scorecard"][name] = Score(**dict(zip(Score.model_fields, numbers, strict=False)))
    for name, (mean, error) in sorted(curves.items()):
        values["curves"][name] = Curve(values=mean.tolist(), errors=error.tolist())
    return values


def _long_enough(measured: Measurement) -> bool:
    return bool(measured.get("independent_samples", np.inf) >= ENOUGH_SAMPLES)


def reference_statistics(dns: Measurement) -> Statistics:
    return Statistics(
        kind="dns", blew_up=False, errors_reliable=_long_enough(dns), **_plain(dns, {})
    )


def model_statistics(closure: Closure | None, les: Measurement, dns: Measurement) -> Statistics:
    values = _plain(les, dns) | {"kind": closure.kind if closure else "none"}
    if closure:
        values |= {name: closure.settings().get(name) for name in ("constant", "noise")}
        others = getattr(closure, "dials", {}).keys() - {"constant"}
        values["other_constants"] = {name: closure.settings()[name] for name in sorted(others)}
    if les["runs_blown_up"]:
        return Statistics(blew_up=True, **values)
    for name in les.keys() & dns.keys() & {"k_u", "k_p"}:
        parts = [float(side[key]) for side in (les, dns) for key in (name, f"{name}_error")]
        values[f"{name}_ratio"], values[f"{name}_ratio_error"] = ratio(*parts)
    for name in les.keys() & dns.keys() & {"E_u", "E_p", "E_n", "rdf"}:
        first = 0 if name == "rdf" else 1  # shell 0 is the mean
        values[f"{name}_mismatch"] = _mismatch(les[name][first:], dns[name][first:])
    reliable = _long_enough(les) and _long_enough(dns)
    return Statistics(blew_up=False, errors_reliable=reliable, **values)
