"""The time means that come of the samples of some runs, with their errors."""

from collections.abc import Mapping, Sequence

import numpy as np

from hpc_sgs.closures.learned import group, prefixed
from hpc_sgs.evaluation.sampling import Measurement, Schedule, Series
from hpc_sgs.physics import Array
from hpc_sgs.solver.channel_start import nominal_units
from hpc_sgs.statistics.isotropy import isotropy_deviation
from hpc_sgs.statistics.series import linearized, linearized_rows, time_mean
from hpc_sgs.statistics.statistic import Statistic
from hpc_sgs.statistics.table import DRAWN, ENERGIES, LEADING, NUMBERS, SCORES, STATISTICS

# In u_tau. A turbulent channel's wall-normal rms peaks at about 1.
_LAMINAR_RMS = 0.25


def summarize(runs: Sequence[Series], schedule: Schedule) -> Measurement:
    """The scorecard, NAME and NAME_error for each other series, and the first run's film.

    Those of a species follow its key.
    """
    summary = {name: values for name, values in runs[0].items() if name.startswith("film_")}
    names = [name for name in runs[0] if name not in summary and "/" not in name]
    series = {name: np.array([run[name] for run in runs], float) for name in names}
    for key in dict.fromkeys(name.partition("/")[0] for name in runs[0] if "/" in name):
        summary |= prefixed(key, summarize([group(run, key) for run in runs], schedule))
    if (variances := series.get(STATISTICS["v_rms"].series)) is not None:
        weakest = np.nanmax(variances[:, :, 1], -1).min(1) ** 0.5
        laminar = weakest < _LAMINAR_RMS * nominal_units(schedule.physics).friction_velocity
        summary["runs_laminar"] = np.array(laminar.sum())
    if schedule.decaying:
        # Nothing is steady, so errors come from the scatter of the runs alone.
        for name in ENERGIES.keys() & series.keys():
            summary[f"curve/{name}"] = np.array(time_mean(series[name][:, None])[:2])
        series = {name: values.mean(1, keepdims=True) for name, values in series.items()}
        summary["paired"] = np.array(True)  # run k of the LES follows run k of the reference
    summary |= summarize_scorecard(series, schedule.interval)
    if "stresses" in series:
        value, error = map(np.array, isotropy_deviation(series.pop("stresses")))
        summary |= {"isotropy_deviation": value, "isotropy_deviation_error": error}
    scored = {each.series for each in (SCORES | DRAWN).values()}
    estimates = {name: time_mean(series[name]) for name in series.keys() - scored}
    for name, estimate in estimates.items():
        summary |= {name: np.asarray(estimate.mean), f"{name}_error": np.asarray(estimate.error)}
    counts = [
        time_mean(series[name]).independent_samples for name in LEADING.keys() & series.keys()
    ]
    return summary | {"independent_samples": np.asarray(min(counts, default=0))}


def _averaged(each: Statistic, series: Mapping[str, Array]) -> Array | None:
    """The samples whose mean gives a statistic, if there are any."""
    if (values := series.get(each.series)) is None:
        return None
    values = each.derive(values) if each.derive else values
    values = values[:, -max(1, round(each.last_part * values.shape[1])) :]
    return values if values.size else None


def _linearized(values: Array, each: Statistic) -> tuple[float, Array]:
    """Of samples of any shape. A channel's may have gaps, which add nothing to the error."""
    if values.ndim == 3:
        return linearized(values, each.reduce)
    flat = values.reshape(*values.shape[:2], -1)
    whole, known = flat.mean((0, 1)), np.isfinite(flat).all((0, 1))

    def reduced(mean: Array) -> float:
        whole[known] = mean
        return each.reduce(whole.reshape(values.shape[2:]))

    return linearized(flat[..., known], reduced)


def summarize_scorecard(series: Mapping[str, Array], interval: float) -> dict[str, Array]:
    """From series (run, time, ...): the value and the error of each score and curve, stacked.

    A score also has its error's degrees of `freedom`, and each run's `deviation` from its value.
    A curve with its own points has them as a third row.
    """
    found = {}
    for name, each in NUMBERS.items():
        if (values := _averaged(each, series)) is None:
            continue
        if (values := np.atleast_3d(values)).shape[-1] >= each.entries:
            value, changes = _linearized(values, each)
            unit = interval if each.is_time else 1
            with np.errstate(invalid="ignore"):
                estimate = time_mean(unit * changes)
                found[f"deviation/{name}"] = unit * changes.mean(1)
            found[f"score/{name}"] = np.array([unit * value, estimate.error])
            found[f"freedom/{name}"] = np.asarray(estimate.degrees_of_freedom)
    for name, each in DRAWN.items():
        if (values := _averaged(each, series)) is None:
            continue
        if each.axis.has_own_points:
            curve, changes = linearized_rows(values, each.reduce)
            errors = np.where(np.isfinite(curve), time_mean(changes).error, np.nan)
            if np.isfinite(curve).any():
                found[f"curve/{name}"] = np.array([curve, errors, values[0, 0, 0]])
            continue
        if each.is_correlation:
            # To first order, each origin's part in the error of a ratio of means.
            values = values / (values[..., 0].mean() or 1)
            values = values - values.mean((0, 1)) * (values[..., :1] - 1)
        found[f"curve/{each.series}"] = np.array(time_mean(values)[:2])
    return found
