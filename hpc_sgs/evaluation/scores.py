"""A measurement set against the reference."""

from typing import Any

import numpy as np

from hpc_sgs.closures.classical import ClassicalClosure
from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.learned import group
from hpc_sgs.evaluation.metrics import Curve, Score, Statistics
from hpc_sgs.evaluation.sampling import Measurement
from hpc_sgs.physics import Array
from hpc_sgs.statistics.series import ENOUGH_FREEDOM, combined_freedom, error95, ratio, time_mean
from hpc_sgs.statistics.statistic import Statistic
from hpc_sgs.statistics.table import COMPARED, ENERGIES, SCORES


def _mismatch(curve: Array, reference: Array) -> float:
    """The root mean square of ln(curve / reference), without bins that either has empty."""
    kept = (curve > 0) & (reference > 0)
    if not kept.any():
        return np.nan
    return float(np.sqrt(np.mean(np.log(curve[kept] / reference[kept]) ** 2)))


def _estimate(measured: Measurement, name: str) -> tuple[float, float, float]:
    """A score's value, its standard error, and that error's degrees of freedom."""
    value, error = measured[f"score/{name}"].tolist()
    return value, error, float(measured[f"freedom/{name}"])


def _uncertainty(error: float, freedom: float, least_freedom: float) -> dict[str, Any]:
    return {
        "error": error,
        "error95": error95(error, freedom),
        "degrees_of_freedom": freedom,
        "reliable": bool(np.isfinite(error) and least_freedom >= ENOUGH_FREEDOM),
    }


def _ratio(les: Measurement, dns: Measurement, name: str) -> tuple[float, dict[str, Any]]:
    top, top_error, top_freedom = _estimate(les, name)
    bottom, bottom_error, bottom_freedom = _estimate(dns, name)
    value, error = ratio(top, top_error, bottom, bottom_error)
    freedom = combined_freedom([(top_error, top_freedom), (value * bottom_error, bottom_freedom)])
    if "paired" in les and "paired" in dns and np.isfinite(error):
        # Each LES shares its start with a DNS run, and what the two have in common cancels.
        changes = (les[f"deviation/{name}"] - value * dns[f"deviation/{name}"]) / bottom
        estimate = time_mean(changes[:, None])
        error, freedom = float(estimate.error), float(estimate.degrees_of_freedom)
    return value, _uncertainty(error, freedom, min(top_freedom, bottom_freedom))


def _scores(
    entries: dict[str, Statistic], measured: Measurement, dns: Measurement
) -> dict[str, Score]:
    scores = {}
    for name in (name for name in entries if f"score/{name}" in measured):
        value, error, freedom = _estimate(measured, name)
        fields = {"value": value} | _uncertainty(error, freedom, freedom)
        if f"score/{name}" in dns and not entries[name].about_zero:
            fields["ratio"], uncertainty = _ratio(measured, dns, name)
            fields |= {f"ratio_{key}": each for key, each in uncertainty.items()}
        scores[name] = Score(**fields)
    return scores


def _plain(measured: Measurement, dns: Measurement) -> dict[str, Any]:
    values = {name: measured[name].tolist() for name in measured.keys() & Statistics.model_fields}
    values["scorecard"] = _scores(SCORES, measured, dns)
    values["energies"] = energies = _scores(ENERGIES, measured, dns)
    for name, score in energies.items():
        values |= {f"{name}_ratio": score.ratio, f"{name}_ratio_error": score.ratio_error}
    values["errors_reliable"] = bool(energies) and all(
        score.reliable if score.ratio is None else score.ratio_reliable
        for score in energies.values()
    )
    values["curves"] = {
        name: Curve(values=mean.tolist(), errors=error.tolist())
        for name, (mean, error) in sorted(group(measured, "curve").items())
    }
    return values


def reference_statistics(dns: Measurement) -> Statistics:
    return Statistics(kind="dns", blew_up=False, **_plain(dns, {}))


def model_statistics(closure: Closure | None, les: Measurement, dns: Measurement) -> Statistics:
    values = _plain(les, dns) | {"kind": closure.kind if closure else "none"}
    if closure:
        values |= {name: closure.settings().get(name) for name in ("constant", "noise")}
    if isinstance(closure, ClassicalClosure):
        settings = closure.settings()
        values["other_constants"] = {k: settings[k] for k in sorted(settings.keys() - {"constant"})}
        values["at_bound"] = [k for k, d in closure.dials.items() if d.is_at_bound(settings[k])]
    if les["runs_blown_up"]:
        return Statistics(blew_up=True, **values)
    for name in les.keys() & dns.keys() & COMPARED.keys():
        first = COMPARED[name].axis.first
        values[f"{name}_mismatch"] = _mismatch(les[name][first:], dns[name][first:])
    return Statistics(blew_up=False, **values)
