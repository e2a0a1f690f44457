"""A sweep's results: a row for each task, and means over the repeats."""

import csv
import io
import math
import re
import statistics
from collections.abc import Collection, Sequence
from typing import Any

from hpc_sgs.config.loader import flatten
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.metrics import Metrics, Score, Statistics, read_metrics
from hpc_sgs.reporting.grid import aligned
from hpc_sgs.reporting.spreadsheet import kept_as_text
from hpc_sgs.reporting.table import ROUGH_NOTE, marked
from hpc_sgs.reporting.words import reference_name
from hpc_sgs.statistics.series import ENOUGH_FREEDOM, combined_freedom, error95
from hpc_sgs.statistics.table import COMPARED, LEADING, SCORES, serving
from hpc_sgs.sweep.folder import Status, SweepFolder, write_text
from hpc_sgs.sweep.plan import Sweep, as_text

Row = dict[str, Any]
_NOTHING = Statistics(kind="", runs=0, blew_up=False)
# The further columns of a channel's table.
_OF_A_CHANNEL = r"mean_velocity_mismatch|species\d+_near_wall_share_ratio"


class _Columns:
    """For the grids that a sweep has. Those of a species begin with `species0_` and so on."""

    def __init__(self, walls: Collection[bool], species: int) -> None:
        self.walls = walls
        self.leading = {k: each for k, each in serving(LEADING, *walls).items() if each.tolerance}
        self.ratios = [f"{name}_ratio" for name in self.leading]
        self.no_model = [f"no_model_{name}" for name in self.ratios]
        errors = {f"{name}_mismatch": each for name, each in serving(COMPARED, *walls).items()}
        scores = {
            name + "_ratio" * bool(each.tolerance and not each.about_zero): each
            for name, each in serving(SCORES, *walls).items()
            if name not in self.leading
        }
        whole = {f"{name}_ratio": each for name, each in self.leading.items()} | errors | scores
        own = [name for name, each in whole.items() if each.is_of_particles]
        # Where the reference has no particles, only the values tell the runs apart.
        own += [name.removesuffix("_ratio") for name in own if name.endswith("_ratio")]
        by_species_only = () if False in walls else own
        self.averaged = [*self.ratios, *["isotropy_deviation"] * (False in walls)]
        self.averaged += [name for name in errors if name not in by_species_only]
        self.scores = [name for name in scores if name not in by_species_only]
        self.scores += [f"species{k}_{name}" for k in range(species) for name in own]


def collect(sweep: Sweep, folder: SweepFolder) -> str:
    """Write results.csv, summary.csv and summary.txt, and give the last one's text."""
    statuses = [*folder.statuses(sweep)]
    done = (each.task for each in statuses if each.state == "done")
    if not (found := {task.index: read_metrics(folder.run_folder(task)) for task in done}):
        raise InputError(f"no task is done in {folder.path}; see `hpc-sgs sweep status`")
    cases = [each.case for each in found.values()]
    columns = _Columns({case.walls for case in cases}, max(len(case.species) for case in cases))
    rows = [
        _task_row(each, sweep, folder, found.get(each.task.index), columns) for each in statuses
    ]
    count = len(sweep.variants)
    summary = [_summary_row(rows[k::count], sweep.varied_keys, columns) for k in range(count)]
    table = _table(summary, sweep.repeats, reference_name(cases), columns)
    write_text(folder.path / "results.csv", _csv(rows))
    write_text(folder.path / "summary.csv", _csv(summary))
    write_text(folder.path / "summary.txt", table + "\n")
    return table


def _part(whole: Statistics, column: str) -> tuple[Statistics, str]:
    """The entry that a column is of, and its name there."""
    if not (found := re.fullmatch(r"species(\d+)_(.+)", column)):
        return whole, column
    return whole.parts().get(found[1], _NOTHING), found[2]


def _values(whole: Statistics, names: Sequence[str], columns: _Columns) -> Row:
    """With their errors, where they have any."""
    values = {}
    for column in (key for name in names for key in (name, f"{name}_error")):
        entry, name = _part(whole, column)
        if name in Statistics.model_fields:
            values[column] = getattr(entry, name)
        elif name in (flat := entry.flat_scores(*columns.walls)):
            values[column] = flat[name]
    return values


def _task_row(
    status: Status, sweep: Sweep, folder: SweepFolder, metrics: Metrics | None, columns: _Columns
) -> Row:
    task, settings = status.task, flatten(status.task.config)
    closure, no_model = (metrics.closure, metrics.no_model) if metrics else (_NOTHING, _NOTHING)
    row: Row = {"index": task.index, "name": task.name, "repeat": task.repeat}
    row |= {key: settings[key] for key in (*sweep.varied_keys, "train.seed")}
    row["state"] = status.state
    row |= {key: metrics and getattr(closure, key) for key in ("blew_up", "errors_reliable")}
    row |= _values(closure, columns.averaged, columns)
    row |= {f"no_model_{key}": getattr(no_model, key) for key in columns.ratios}
    row["folder"] = str(folder.run_folder(task).relative_to(folder.path))
    row |= _values(closure, columns.scores, columns)
    return row | {"warnings": metrics and "; ".join(metrics.case.warnings), "_metrics": metrics}


def _summary_row(repeats: Sequence[Row], varied_keys: Sequence[str], columns: _Columns) -> Row:
    done = [row for row in repeats if row["state"] == "done"]
    summary = {key: repeats[0][key] for key in ("name", *varied_keys)}
    summary |= {"done": len(done), "blew_up": sum(row["blew_up"] for row in done)}
    for name in columns.averaged:
        summary |= _pooled(done, name)
    summary |= {name: _pooled(done, name)[name] for name in columns.no_model}
    reliable = [row["errors_reliable"] for row in done if not row["blew_up"]]
    summary["errors_reliable"] = all(reliable) if reliable else None
    for name in columns.scores:
        summary |= _pooled(done, name)
    summary["warnings"] = "; ".join(dict.fromkeys(r["warnings"] for r in done if r["warnings"]))
    # Last, so that the columns of earlier releases keep their places.
    for name in (*columns.averaged, *columns.scores):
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

    def score_of(whole: Statistics) -> Score | None:
        return Statistics.score(*_part(whole, base))

    if len(rows) == 1:
        mean, error = values[0], rows[0].get(f"{name}_error")
        if score := score_of(rows[0]["_metrics"].closure):
            freedom = score.degrees_of_freedom if base == name else score.ratio_degrees_of_freedom
    elif rows:
        mean = statistics.fmean(values)
        parts = [(statistics.stdev(values) / len(rows) ** 0.5, len(rows) - 1.0)]
        shared = score_of(rows[0]["_metrics"].dns) if base != name else None
        if shared and shared.value and shared.error:
            parts.append((abs(mean * shared.error / shared.value), shared.degrees_of_freedom or 1))
        error, freedom = math.hypot(*(each for each, _ in parts)), combined_freedom(parts)
    return {name: mean, f"{name}_error": error, f"_{name}_freedom": freedom}


def _table(summary: Sequence[Row], repeats: int, reference: str, columns: _Columns) -> str:
    def cell(row: Row, name: str) -> str:
        is_reliable = (row.get(f"_{name}_freedom") or 0) >= ENOUGH_FREEDOM
        return (
            "-" if row[name] is None else marked(row[name], row.get(f"{name}_error"), is_reliable)
        )

    symbols = [each.symbol for each in columns.leading.values()]
    first, *others = symbols
    ratios = [f"{symbol} / {reference}" for symbol in symbols]
    shown = [*columns.ratios, *columns.no_model]
    for name in (k for k in (*columns.averaged, *columns.scores) if re.fullmatch(_OF_A_CHANNEL, k)):
        if any(row[name] is not None for row in summary):
            shown, others = [*shown, name], [*others, name]
    lines = [["case", "done", "blew up", *ratios, f"no model: {first}", *others]]
    for row in summary:
        means = [cell(row, name) for name in shown]
        lines.append([row["name"], f"{row['done']}/{repeats}", row["blew_up"], *means])
    meanings = {
        False: "k_u and k_p are the kinetic energies of the flow and the particles, divided by "
        "those of the reference data.",
        True: "tau_w is the wall stress, divided by that of the reference data at its flow rate. "
        "A mean velocity's mismatch is its largest error, in wall units.",
    }
    notes = [
        *(meanings[each] for each in sorted(columns.walls)),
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
