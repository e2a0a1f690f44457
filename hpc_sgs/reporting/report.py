"""report.html: one run's table and figures."""

import hashlib
import re
from pathlib import Path

from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.config.loader import dump_config
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.metrics import CaseMetrics, Metrics, read_metrics
from hpc_sgs.evaluation.tuning import trained_model
from hpc_sgs.job.job import Job
from hpc_sgs.reporting.history import TOTAL, read_losses
from hpc_sgs.reporting.table import readable, rows_of
from hpc_sgs.storage.digests import closure_digest, digest

# A model has the same colour in every report.
_COLOUR_ORDER = ["closure", "noise_tuned", *CLASSICAL]


def report(job: Job) -> None:
    folder, path = job.folder, job.folder / "report.html"
    metrics = read_metrics(folder)
    if metrics.model_fingerprint != closure_digest(trained_model(folder)):
        raise InputError(
            f"{folder / 'model.h5'} has changed since it was evaluated; run `hpc-sgs evaluate`"
        )
    name, settings = readable(folder.resolve().name), dump_config(job.config)
    inputs = [folder / file for file in ("metrics.json", "history.csv", "snapshots.h5")]
    sources = digest([name, settings, [_digest(file) for file in inputs]])
    if _is_current(path, sources):
        job.progress.say(f"report: already done; it is {path}")
        return
    _write(path, name, metrics, settings, sources)
    job.progress.say(f"wrote {path}")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else ""


def _is_current(path: Path, sources: str) -> bool:
    text = path.read_text("utf-8", "replace") if path.exists() else ""
    found = re.search(f'content="{sources}">\n<meta name="figures" content="(.*)">', text)
    whole = text.endswith("</html>\n")
    return bool(whole and found and all((path.parent / name).exists() for name in found[1].split()))


def _summary(case: CaseMetrics) -> str:
    setting = case.case
    load = "no particles"
    if setting.particles:
        kind = f"particles at Stokes number {setting.stokes:.3g}" if setting.stokes else "tracers"
        load = f"{setting.particles} {kind}"
    extent = setting.judge_extent or f"{case.dns.runs} held-out run(s)"
    judge = f", and is compared with {extent} of the {setting.judge}"
    text = (
        f"LES on {setting.n}{'²³'[setting.dimensions - 2]} cells with {load}. Each model is "
        f"averaged over {case.closure.runs} run(s) of {setting.averaged_time:.4g} time units from "
        f"{setting.starts}{judge if case.dns.runs else ''}."
    )
    if setting.decaying:
        text += " The flow decays, so these are means over the same stretch of its decay."
    if setting.dimensions == 3:
        text += " Pictures show one layer of cells across z, with its particles."
    if setting.judge == "tracks":
        text += (
            " The tracks' k_u and E_u are inferred from their particles, and not seen. Particle "
            "spectra are taken through the tracks' view, from as many particles."
        )
    return text.replace("held-out ", "") if setting.trained_runs else text


def _write(path: Path, name: str, metrics: Metrics, settings: str, sources: str) -> None:
    # Matplotlib takes a second to load, which the other ranks and a finished run are spared.
    from hpc_sgs.reporting import figures
    from hpc_sgs.reporting.page import Page, panels_of, read_snapshots

    styles = {key: figures.line_style(number) for number, key in enumerate(_COLOUR_ORDER)}
    styles |= {"dns": figures.reference_style(), "no_model": figures.NO_MODEL_STYLE}
    losses, snapshots = read_losses(path.parent), {"": read_snapshots(path.parent)}
    page = Page(f"hpc-sgs report: {name}")
    for number, case in enumerate(metrics.every_case()):
        rows = [row for row in rows_of(metrics) if row.case_number == number]
        curves = [figures.Curve(row.model, row, styles[row.key]) for row in rows]
        pattern = f"{{}}-case{number}" if number else "{}"
        page.add_text("h2", f"Also trained on: {case.case.label}" if number else "Prediction")
        page.add_text("p", _summary(case))
        page.add_table(rows)
        if len(rows) > 3:
            page.add_figure("energy", figures.ratio_figure(curves), pattern)
        page.add_curves(curves, panels_of(curves, snapshots), pattern)
        filmed = [curve for curve in curves if curve.row.key in ("dns", "closure", "no_model")]
        page.add_film(panels_of(filmed, snapshots, "film_"), pattern)
        page.add_scorecard(curves, pattern)
    if losses:
        terms = sorted({name for curves in losses.values() for name in curves} - {TOTAL})
        styles = {name: figures.line_style(number) for number, name in enumerate(terms)}
        styles[TOTAL] = {"color": "black"}
        page.add_text("h2", "Training")
        page.add_figure("training", figures.training_figure(losses, styles))
    page.add_text("h2", "Settings")
    page.add_text("pre", settings)
    page.write(path, sources)
