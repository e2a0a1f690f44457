"""One verdict, one table and one set of figures for any evaluated runs."""

import collections
import csv
from collections.abc import Sequence
from pathlib import Path

from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.metrics import read_metrics, scalars
from hpc_sgs.reporting import figures
from hpc_sgs.reporting.case import cases_grid
from hpc_sgs.reporting.figures import Curve
from hpc_sgs.reporting.history import PHASES, TOTAL, Losses, read_losses
from hpc_sgs.reporting.page import Page, panels_of, read_snapshots
from hpc_sgs.reporting.ranking import ranking
from hpc_sgs.reporting.rows import OWN, Row, rows_of
from hpc_sgs.reporting.spreadsheet import kept_as_text
from hpc_sgs.reporting.terminal import tables_text
from hpc_sgs.reporting.verdict import warnings_of
from hpc_sgs.reporting.words import counted, readable
from hpc_sgs.storage.files import replace_atomically

_MOST_PANELS = 12
# A comparison may be written into a run's folder, beside that run's own figures.
_PATTERN = "compare-{}"


def compare(runs: list[Path], out: Path) -> str:
    """Write compare.html, compare.csv and the figures into `out`, and return their gist as text."""
    folders = _named(runs)
    rows = [row for name, run in folders.items() for row in rows_of(read_metrics(run), name)]
    snapshots = {name: read_snapshots(run) for name, run in folders.items()}
    losses = _total_losses(folders)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}") from None

    distinct = _distinct(rows)
    curves = _curves(distinct)
    drawn = curves
    if len({row.problem for row in rows}) > 1:
        drawn = [curve for curve in curves if curve.row.key in ("dns", *OWN)]
    counts = collections.Counter(map(_identity, rows))
    table = [
        row._replace(run="(shared)") if counts[_identity(row)] > 1 else row for row in distinct
    ]
    closures = {curve.label: curve.row for curve in curves if curve.row.key == "closure"}
    said = ranking(closures)

    page = Page(f"hpc-sgs comparison of {counted(len(folders), 'run')}")
    page.add_verdict(said, warnings_of(rows), "Verdict")
    page.add_text("h2", "The cases")
    page.add_grid(*cases_grid(closures))
    page.add_text("h2", "Results")
    page.add_table(table, drawn)
    page.add_text("h3", "Figures")
    page.add_film(panels_of(drawn, snapshots)[:_MOST_PANELS], [], _PATTERN, rows)
    page.add_ratios(curves, _PATTERN)
    page.add_curves(drawn, _PATTERN)
    page.add_species(drawn, _PATTERN)
    own = {c.row.run: c.style for c in reversed(curves) if c.row.key == "closure"}
    page.add_figure("training", figures.training_figure(losses, own), _PATTERN)
    page.write(out / "compare.html")
    _write_csv(out / "compare.csv", rows)
    return "\n".join(
        [tables_text(table), "\nVerdict", *said, f"wrote {readable(out / 'compare.html')}"]
    )


def _named(runs: Sequence[Path]) -> dict[str, Path]:
    """Each folder once, under as much of the end of its path as tells all of them apart."""
    given = {run.resolve(): run for run in runs}
    for depth in range(1, max(len(path.parts) for path in given) + 1):
        named = {readable(Path(*path.parts[-depth:])): run for path, run in given.items()}
        if len(named) == len(given):
            return named
    raise InputError("two of the run folders differ only in characters that cannot be shown")


def _total_losses(folders: dict[str, Path]) -> Losses:
    by_run = {name: read_losses(run) for name, run in folders.items()}
    totals = {
        phase: {name: losses[phase][TOTAL] for name, losses in by_run.items() if phase in losses}
        for phase in PHASES
    }
    return {phase: curves for phase, curves in totals.items() if curves}


def _identity(row: Row) -> tuple[str, str, str]:
    owner = row.run if row.key in OWN else ""
    return row.problem, owner + row.key, row.statistics.model_dump_json()


def _distinct(rows: Sequence[Row]) -> list[Row]:
    """The rows without repeats, grouped by their DNS: the reference, the runs, the others."""
    first: dict[tuple[str, str, str], Row] = {}
    for row in rows:
        first.setdefault(_identity(row), row)
    references = list(dict.fromkeys(row.problem for row in rows))

    def place(row: Row) -> tuple[int, bool, bool]:
        return references.index(row.problem), row.key != "dns", row.key not in OWN

    return sorted(first.values(), key=place)


def _curves(rows: Sequence[Row]) -> list[Curve]:
    """Labels that tell the rows apart. With several references, each has its first run's colour."""
    labels = {row.problem: row.case_label for row in rows}
    coloured = sorted(
        (r for r in rows if r.key not in ("dns", "no_model")), key=lambda r: r.key not in OWN
    )
    styles = {_identity(row): figures.line_style(number) for number, row in enumerate(coloured)}
    curves = []
    for row in rows:
        reference, label = row.problem, row.model
        if row.key in OWN:
            label = row.run + (", noise tuned" if row.key == "noise_tuned" else "")
        if len(set(labels.values())) > 1:
            label += f" ({labels[reference]})"
        style = styles.get(_identity(row), figures.NO_MODEL_STYLE)
        if row.key == "dns":
            partner = next(r for r in coloured if r.problem == reference)
            colour = styles[_identity(partner)]["color"] if len(labels) > 1 else "black"
            style = figures.reference_style(colour)
        curves.append(Curve(label, row, style))
    counts = collections.Counter(curve.label for curve in curves)
    return [c._replace(label=c.label + f" of {c.row.run}" * (counts[c.label] > 1)) for c in curves]


def _write_csv(path: Path, rows: Sequence[Row]) -> None:
    with replace_atomically(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        walls, parts = {row.setting.walls for row in rows}, any(r.setting.species for r in rows)
        flat = dict.fromkeys([*scalars(*walls), *rows[0].statistics.flat_scores(*walls)])
        names = ["run", "n", "stokes", "model", *flat, *["species"] * parts]
        writer.writerow(map(kept_as_text, names))
        for row in (each for r in rows for each in (r, *r.species_rows(), *r.pair_rows())):
            setting, values = row.setting, dict(row.statistics) | row.statistics.flat_scores(*walls)
            numbers = [*map(values.get, flat), *[row.part_label] * parts]
            stokes = row.species.stokes if row.species else setting.stokes
            mesh = setting.grid.name if isinstance(setting.n, list) else setting.n
            cells = [row.run, mesh, stokes, row.key, *numbers]
            writer.writerow(map(kept_as_text, cells))
