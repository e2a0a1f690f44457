"""A sweep's results: a row for each task, and means over the repeats."""

import csv
import io
import math
import statistics
from collections.abc import Sequence
from typing import Any

from hpc_sgs.config.loader import flatten
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.metrics import Statistics, read_metrics
from hpc_sgs.reporting.grid import aligned
from hpc_sgs.reporting.spreadsheet import kept_as_text
from hpc_sgs.reporting.table import ROUGH_NOTE, marked
from hpc_sgs.reporting.words import reference_name
from hpc_sgs.statistics.series import ENOUGH_FREEDOM, combined_freedom, error95
from hpc_sgs.statistics.table import COMPARED, ENERGIES, SCORES
from hpc_sgs.sweep.folder import Status, SweepFolder, write_text
from hpc_sgs.sweep.plan import Sweep, as_text

Row = dict[str, Any]

_RATIOS = tuple(f"{name}_ratio" for name in ENERGIES)
_AVERAGED = (*_RATIOS, "isotropy_deviation", *(f"{name}_mismatch" for name in COMPARED))
_NO_MODEL = tuple(f"no_model_{name}" for name in _RATIOS)
_SCORES = [name if entry.about_zero else f"{name}_ratio" for name, entry in SCORES.items()]
_MEASURED = (
    "blew_up",
    "errors_reliable",
    *(
        key
        for name in _AVERAGED
        for key in (name, f"{name}_error")
        if key in Statistics.model_fields
    ),
)


def collect(sweep: Sweep, folder: SweepFolder) -> str:
    """Write results.csv, summary.csv and summary.txt, and give the last one's text."""
    rows = [_task_row(status, sweep, folder) for status in folder.statuses(sweep)]
    if not any(row["state"] == "done" for row in rows):
        raise InputError(f"no task is done in {folder.path}; see `hpc-sgs sweep status`")
    count = len(sweep.variants)
    summary = [_summary_row(rows[first::count], sweep.varied_keys) for first in range(count)]
    reference = reference_name(row["_metrics"].case for row in rows if "_metrics" in row)
    table = _table(summary, sweep.repeats, reference)
    write_text(folder.path / "results.csv", _csv(rows))
    write_text(folder.path / "summary.csv", _csv(summary))
    write_text(folder.path / "summary.txt", table + "\n")
    return table


def _task_row(status: Status, sweep: Sweep, folder: SweepFolder) -> Row:
    task, settings = status.task, flatten(status.task.config)
    row: Row = {"index": task.index, "name": task.name, "repeat": task.repeat}
    row |= {key: settings[key] for key in (*sweep.varied_keys, "train.seed")}
    row |= {"state": status.state, **dict.fromkeys(_MEASURED + _NO_MODEL), "folder": None}
    row |= _scores(Statistics(kind="", runs=0, blew_up=False)) | {"warnings": None}
    if status.state == "done":
        metrics = read_metrics(folder.run_folder(task))
        row |= {key: getattr(metrics.closure, key) for key in _MEASURED}
        row |= {f"no_model_{key}": getattr(metrics.no_model, key) for key in _RATIOS}
        row |= _scores(metrics.closure) | {"warnings": "; ".join(metrics.case.warnings)}
        row["_metrics"] = metrics
    return row | {"folder": str(folder.run_folder(task).relative_to(folder.path))}


def _scores(measured: Statistics) -> Row:
    flat = measured.flat_scores()
    return {key: flat[key] for name in _SCORES for key in (name, f"{name}_error")}


def _summary_row(repeats: Sequence[Row], varied_keys: Sequence[str]) -> Row:
    done = [row for row in repeats if row["state"] == "done"]
    summary = {key: repeats[0][key] for key in ("name", *varied_keys)}
    summary |= {"done": len(done), "blew_up": sum(row["blew_up"] for row in done)}
    for name in _AVERAGED:
        summary |= _pooled(done, name)
    summary |= {name: _pooled(done, name)[name] for name in _NO_MODEL}
    reliable = [row["errors_reliable"] for row in done if not row["blew_up"]]
    summary["errors_reliable"] = all(reliable) if reliable else None
    for name in _SCORES:
        summary |= _pooled(done, name)
    summary["warnings"] = "; ".join(dict.fromkeys(r["warnings"] for r in done if r["warnings"]))
    # Last, so that the columns of earlier releases keep their places.
    for name in (*_AVERAGED, *_SCORES):
        error, freedom = summary[f"{name}_error"], summary[f"_{name}_freedom"]
        summary[f"{name}_error95"] = error95(error, freedom) if error and freedom else None
    return summary


def _pooled(rows: Sequence[Row], name: str) -> Row:
    """The mean over repeats, its standard error, and that error's degrees of freedom.

    The repeats' scatter holds their own errors, but not that of the reference, which they share.
    """
    rows = [row for row in rows if row[name] is not None]
    values, base = [row[name] for row in rows], name.removesuffix("_ratio")
    mean = error = freedom = None
    if len(rows) == 1:
        mean, error = values[0], rows[0].get(f"{name}_error")
        if score := rows[0]["_metrics"].closure.score(base):
            freedom = score.degrees_of_freedom if base == name else score.ratio_degrees_of_freedom
    elif rows:
        mean = statistics.fmean(values)
        parts = [(statistics.stdev(values) / len(rows) ** 0.5, len(rows) - 1.0)]
        shared = rows[0]["_metrics"].dns.score(base) if base != name else None
        if shared and shared.value and shared.error:
            parts.append((abs(mean * shared.error / shared.value), shared.degrees_of_freedom or 1))
        error, freedom = math.hypot(*(each for each, _ in parts)), combined_freedom(parts)
    return {name: mean, f"{name}_error": error, f"_{name}_freedom": freedom}


def _table(summary: Sequence[Row], repeats: int, reference: str) -> str:
    def cell(row: Row, name: str) -> str:
        is_reliable = (row.get(f"_{name}_freedom") or 0) >= ENOUGH_FREEDOM
        return (
            "-" if row[name] is None else marked(row[name], row.get(f"{name}_error"), is_reliable)
        )

    ratios = [f"{name} / {reference}" for name in ENERGIES]
    first, *others = ENERGIES
    lines = [["case", "done", "blew up", *ratios, f"no model: {first}", *others]]
    for row in summary:
        means = [cell(row, name) for name in _RATIOS + _NO_MODEL]
        lines.append([row["name"], f"{row['done']}/{repeats}", row["blew_up"], *means])
    notes = [
        "k_u and k_p are the kinetic energies of the flow and the particles, divided by those of "
        "the reference data.",
        "Means are over the repeats that did not blow up. A standard error covers their scatter, "
        "or a single run's time mean, and the reference's own error.",
    ]
    notes += [ROUGH_NOTE] * any(text.endswith("*") for line in lines for text in line[3:])
    notes += [f"warning: {row['name']}: {row['warnings']}" for row in summary if row["warnings"]]
    return "\n".join([aligned(lines), *notes])


def _csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    keys = [key for key in rows[0] if not key.startswith("_")]
    writer.writerows(
        [map(kept_as_text, keys), *([_cell(row[key]) for key in keys] for row in rows)]
    )
    return text.getvalue()


def _cell(value: Any) -> str:
    if (guarded := kept_as_text(value)) is not value:
        return guarded
    return "" if value is None else as_text(value)
