"""A measurement set against the reference."""

import math
from typing import Any

import numpy as np

from hpc_sgs.closures.classical import ClassicalClosure
from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.learned import group
from hpc_sgs.evaluation.metrics import Curve, Score, Statistics
from hpc_sgs.evaluation.sampling import Measurement, species_key
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.channel_start import nominal_units
from hpc_sgs.statistics.axes import Powers
from hpc_sgs.statistics.series import ENOUGH_FREEDOM, combined_freedom, error95, ratio, time_mean
from hpc_sgs.statistics.statistic import Statistic
from hpc_sgs.statistics.table import COMPARED, ENERGIES, LEADING, SCORES, STATISTICS

_ROUND_OFF = 1e-6


def friction_velocity(physics: Physics, *measured: Measurement) -> float:
    """The u_tau of a case's wall units: the first that was measured, or else the nominal one."""
    stresses = (each["score/wall_stress"][0] for each in measured if "score/wall_stress" in each)
    found = next((math.sqrt(stress) for stress in stresses if stress > 0), 0.0)
    return found or nominal_units(physics).friction_velocity


def in_wall_units(measured: Measurement, speed: float, viscosity: float) -> Measurement:
    """A channel's measurement, with `speed` as u_tau."""

    def unit(powers: Powers) -> float:
        return (viscosity / speed) ** powers[0] * (viscosity / speed**2) ** powers[1]

    def scaled(key: str, values: Array) -> Array:
        *_, kind, name = "", *key.split("/")
        if kind not in ("score", "deviation", "curve") or (entry := STATISTICS[name]).keeps_unit:
            return values
        if kind == "curve":
            return values / np.c_[[unit(entry.unit), unit(entry.unit), unit(entry.axis.unit)]]
        return values / unit(entry.unit)

    return {key: scaled(key, values) for key, values in measured.items()}


def _mismatch(curve: Array, reference: Array) -> float:
    """The root mean square of ln(curve / reference), without bins that either has empty."""
    kept = (curve > 0) & (reference > 0)
    if not kept.any():
        return np.nan
    return float(np.sqrt(np.mean(np.log(curve[kept] / reference[kept]) ** 2)))


def _own_mismatch(entry: Statistic, curve: Array, reference: Array) -> tuple[float, float]:
    """Of curves with their own points, at the model's, and its standard error.

    That of an rms log error is what the noise of the points would give by itself.
    """
    values, errors, points = curve
    theirs, their_errors = (
        np.interp(points, reference[2], k, np.nan, np.nan) for k in reference[:2]
    )
    if len(points) == reference.shape[1] and np.allclose(points, reference[2]):
        theirs, their_errors = reference[:2]
    is_log, their_errors = entry.mismatch == "log", np.nan_to_num(their_errors)
    kept = (values > 0) & (theirs > 0) if is_log else np.isfinite(values - theirs)
    if not kept.any():
        return np.nan, np.nan
    if is_log:
        noise = np.hypot(errors[kept] / values[kept], their_errors[kept] / theirs[kept])
        return _mismatch(values, theirs), float(np.sqrt(np.square(noise).mean()))
    worst = np.nanargmax(abs(values - theirs))
    return abs(values - theirs)[worst].item(), math.hypot(errors[worst], their_errors[worst])


def _estimate(measured: Measurement, name: str) -> tuple[float, float, float]:
    """A score's value, its standard error, and that error's degrees of freedom."""
    value, error = measured[f"score/{name}"].tolist()
    if "channel" in STATISTICS[name].serves and error < _ROUND_OFF * abs(value):
        error = 0.0  # as of a flow rate that is held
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
    if "channel" in STATISTICS[name].serves and math.isnan(bottom_error):
        bottom_error, bottom_freedom = 0.0, math.inf  # a table, or one run's profiles, gives none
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
    leading = {k: score for k, score in (energies | values["scorecard"]).items() if k in LEADING}
    for name, score in leading.items():
        values = {name: score.value, f"{name}_error": score.error} | values
        values |= {f"{name}_ratio": score.ratio, f"{name}_ratio_error": score.ratio_error}
    values["errors_reliable"] = bool(leading) and all(
        score.reliable if score.ratio is None else score.ratio_reliable
        for score in leading.values()
    )
    values["curves"] = {
        name: Curve(**dict(zip(("values", "errors", "points"), rows.tolist(), strict=False)))
        for name, rows in sorted(group(measured, "curve").items())
    }
    for name, entry in COMPARED.items():
        if entry.mismatch and (key := f"curve/{name}") in measured and key in dns:
            found = _own_mismatch(entry, measured[key], dns[key])
            values[f"{name}_mismatch"], values[f"{name}_mismatch_error"] = found
        elif name in measured and name in dns:
            first = entry.axis.first
            values[f"{name}_mismatch"] = _mismatch(measured[name][first:], dns[name][first:])
    return values


def _statistics(kind: str, measured: Measurement, dns: Measurement, **more: Any) -> Statistics:
    def part(*numbers: int) -> Statistics:
        own, theirs = (group(each, species_key(*numbers)) for each in (measured, dns))
        return _statistics(kind, own | {"runs": measured["runs"] * bool(own)}, theirs)

    keys = {key.partition("/")[0].removeprefix("species") for key in measured if "species" in key}
    numbers = sorted([*map(int, key.split("-"))] for key in keys)
    return Statistics(
        kind=kind,
        blew_up=bool(measured.get("runs_blown_up", 0)),
        species=[part(k) for k in range(max(map(max, numbers), default=-1) + 1)],
        species_pairs={"{}-{}".format(*each): part(*each) for each in numbers if each[1:]},
        **_plain(measured, dns) | more,
    )


def reference_statistics(dns: Measurement) -> Statistics:
    return _statistics("dns", dns, {})


def model_statistics(closure: Closure | None, les: Measurement, dns: Measurement) -> Statistics:
    values: dict[str, Any] = {}
    if closure:
        values |= {name: closure.settings().get(name) for name in ("constant", "noise")}
    if isinstance(closure, ClassicalClosure):
        settings = closure.settings()
        values["other_constants"] = {
            k: settings[k] for k in sorted(closure.dials.keys() - {"constant"})
        }
        values["at_bound"] = [k for k, d in closure.dials.items() if d.is_at_bound(settings[k])]
    return _statistics(closure.kind if closure else "none", les, dns, **values)


def channel_score(les: Measurement, dns: Measurement, particles: bool = True) -> float:
    """For tuning: the sum of the squared errors, each in its tolerance, of what closures are
    trained on. The species count together as much as one would."""
    if les["runs_blown_up"]:
        return math.inf
    speed = math.sqrt(dns["score/wall_stress"][0])
    # Only velocities are compared by difference, so any unit of length serves.
    model = model_statistics(None, *(in_wall_units(each, speed, 1.0) for each in (les, dns)))

    def total(entry: Statistics) -> float:
        squares = 0.0
        for name, each in (SCORES | COMPARED).items():
            if each.tolerance and each.trained_by:
                if (score := entry.score(name)) and score.ratio is not None:
                    squares += (math.log(max(score.ratio, 1e-3)) / each.tolerance) ** 2
                elif name in COMPARED:
                    squares += ((getattr(entry, f"{name}_mismatch") or 0) / each.tolerance) ** 2
        return squares

    species = [total(each) for each in model.species if particles]
    return total(model) + sum(species) / max(1, sum(map(bool, species)))
