"""report.html: one run's verdict, case, tables and figures."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.config.loader import dump_config
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.metrics import Metrics, read_metrics
from hpc_sgs.evaluation.tuning import trained_model
from hpc_sgs.job.job import Job
from hpc_sgs.reporting.case import case_grid, description
from hpc_sgs.reporting.history import TOTAL, read_losses
from hpc_sgs.reporting.profile_files import write_profiles
from hpc_sgs.reporting.rows import Row, rows_of
from hpc_sgs.reporting.series import SERIES_FILES, read_series
from hpc_sgs.reporting.settings import settings_grids
from hpc_sgs.reporting.verdict import run_verdict, verdict, warnings_of
from hpc_sgs.reporting.words import readable
from hpc_sgs.storage.digests import closure_digest, digest

if TYPE_CHECKING:
    from hpc_sgs.reporting.page import Page

# Raised when the page changes, so that one written by an earlier release is written again.
_LAYOUT = 2
# A model has the same colour in every report.
_COLOUR_ORDER = ["closure", "noise_tuned", *CLASSICAL]
_FILES = {
    "metrics.json": "every number and curve on this page",
    "config.yaml": "every setting, used or not",
    "history.csv": "the loss at each iteration of training",
    SERIES_FILES["closure"]: "the time series with the closure",
    SERIES_FILES["no_model"]: "the time series with no model",
    "spectrum.csv": "the flow's spectra",
    "profiles.csv": "the flow's profiles, in wall units",
    "particle_profiles.csv": "each species' profiles, in wall units",
    "fields/run0/flow.xmf": "snapshots of the first run's flow, for ParaView",
    "fields/run0/particles.xmf": "snapshots of its particles",
}


def report(job: Job) -> None:
    folder, path = job.folder, job.folder / "report.html"
    metrics = read_metrics(folder)
    if metrics.model_fingerprint != closure_digest(trained_model(folder)):
        raise InputError(
            f"{folder / 'model.h5'} has changed since it was evaluated; run `hpc-sgs evaluate`"
        )
    name, settings = readable(folder.resolve().name), dump_config(job.config)
    inputs = ["metrics.json", "history.csv", "snapshots.h5", *SERIES_FILES.values()]
    sources = digest([_LAYOUT, name, settings, [_digest(folder / file) for file in inputs]])
    if _is_current(path, sources):
        job.progress.say(f"report: already done; it is {path}")
        return
    _write(path, name, metrics, job.config, sources)
    job.progress.say(f"wrote {path}")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else ""


def _is_current(path: Path, sources: str) -> bool:
    text = path.read_text("utf-8", "replace") if path.exists() else ""
    found = re.search(f'content="{sources}">\n<meta name="figures" content="(.*)">', text)
    whole = text.endswith("</html>\n")
    return bool(whole and found and all((path.parent / name).exists() for name in found[1].split()))


def _write(path: Path, name: str, metrics: Metrics, config: Config, sources: str) -> None:
    # Matplotlib takes a second to load, which the other ranks and a finished run are spared.
    from hpc_sgs.reporting import figures
    from hpc_sgs.reporting.page import Page

    folder, rows, is_prediction = path.parent, rows_of(metrics), not metrics.dns.runs
    losses = read_losses(folder)
    write_profiles(folder, [row for row in rows if not row.case_number])
    page = Page(f"hpc-sgs {'prediction' if is_prediction else 'report'}: {name}")
    for number, case in enumerate(metrics.every_case()):
        own = [row for row in rows if row.case_number == number]
        if number:
            page.add_text("h2", f"Another case that it was trained on: {own[0].case_label}")
            page.add_verdict(verdict(own), warnings_of(own), "")
        else:
            page.add_verdict(run_verdict(rows), warnings_of(own), "Verdict")
            page.add_text("h2", "The case")
        page.add_text("p", description(case))
        page.add_grid(case_grid(case, None if number or config.evaluate.dns else config), "pairs")
        if not number:
            page.add_text("h2", "Results")
        _add_results(page, own, folder, config)
    if losses:
        terms = sorted({name for curves in losses.values() for name in curves} - {TOTAL})
        styles = {name: figures.line_style(number) for number, name in enumerate(terms)}
        styles[TOTAL] = {"color": "black"}
        page.add_text("h2", "Training")
        page.add_figure("training", figures.training_figure(losses, styles))
    page.add_text("h2", "Settings")
    page.add_text("p", "Those that are off, or have no bearing on this run, are left out.", "note")
    for section, grid in settings_grids(config, is_prediction).items():
        with page.folded(section):
            page.add_grid(grid, "pairs")
    page.add_text("h2", "Files")
    page.add_links({file: text for file, text in _FILES.items() if (folder / file).exists()})
    page.write(path, sources)


def _add_results(page: "Page", rows: Sequence[Row], folder: Path, config: Config) -> None:
    """Of one case."""
    from hpc_sgs.reporting import figures
    from hpc_sgs.reporting.page import panels_of, read_snapshots

    styles = {key: figures.line_style(number) for number, key in enumerate(_COLOUR_ORDER)}
    styles |= {"dns": figures.reference_style(), "no_model": figures.NO_MODEL_STYLE}
    curves = [figures.Curve(row.model, row, styles[row.key]) for row in rows]
    first, snapshots = rows[0], {"": read_snapshots(folder)}
    pattern = f"{{}}-case{first.case_number}" if first.case_number else "{}"
    page.add_table(rows, curves)
    page.add_text("h3", "Figures")
    filmed = [curve for curve in curves if curve.row.key in ("dns", "closure", "no_model")]
    stills, films = panels_of(curves, snapshots), panels_of(filmed, snapshots, "film_")
    page.add_film(stills, films, pattern, rows)
    if len(rows) > 3:
        page.add_ratios(curves, pattern)
    series = {} if first.has_reference else read_series(folder)
    page.add_curves(curves, pattern, series, config.evaluate.discard_time)
    page.add_species(curves, pattern)
