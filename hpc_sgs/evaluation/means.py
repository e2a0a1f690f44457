"""The time means that come of the samples of some runs, with their errors."""

from collections.abc import Mapping, Sequence

import numpy as np

from hpc_sgs.evaluation.sampling import Measurement, Schedule, Series
from hpc_sgs.physics import Array
from hpc_sgs.statistics.isotropy import isotropy_deviation
from hpc_sgs.statistics.series import linearized, time_mean
from hpc_sgs.statistics.table import DRAWN, ENERGIES, NUMBERS, SCORES


def summarize(runs: Sequence[Series], schedule: Schedule) -> Measurement:
    """The scorecard, NAME and NAME_error for each other series, and the first run's film."""
    summary = {name: values for name, values in runs[0].items() if name.startswith("film_")}
    series = {k: np.array([run[k] for run in runs], float) for k in runs[0] if k not in summary}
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
    counts = [estimates[name].independent_samples for name in ENERGIES.keys() & series.keys()]
    return summary | {"independent_samples": np.asarray(min(counts, default=0))}


def summarize_scorecard(series: Mapping[str, Array], interval: float) -> dict[str, Array]:
    """From series (run, time, ...): the value and the error of each score and curve, stacked.

    A score also has its error's degrees of `freedom`, and each run's `deviation` from its value.
    """
    found = {}
    for name, each in NUMBERS.items():
        if (values := series.get(each.series)) is None:
            continue
        if (values := np.atleast_3d(values)).shape[-1] >= each.entries:
            value, changes = linearized(values, each.reduce)
            unit = interval if each.is_time else 1
            with np.errstate(invalid="ignore"):
                estimate = time_mean(unit * changes)
                found[f"deviation/{name}"] = unit * changes.mean(1)
            found[f"score/{name}"] = np.array([unit * value, estimate.error])
            found[f"freedom/{name}"] = np.asarray(estimate.degrees_of_freedom)
    for each in (each for each in DRAWN.values() if each.series in series):
        values = series[each.series]
        if each.is_correlation:
            # To first order, each origin's part in the error of a ratio of means.
            values = values / (values[..., 0].mean() or 1)
            values = values - values.mean((0, 1)) * (values[..., :1] - 1)
        found[f"curve/{each.series}"] = np.array(time_mean(values)[:2])
    return found
