"""The stages of a run, by the names of their commands."""

from collections.abc import Callable, Sequence

from hpc_sgs.data.cases import judging_case, origin_of
from hpc_sgs.evaluation.evaluate import evaluate
from hpc_sgs.evaluation.metrics import Metrics
from hpc_sgs.evaluation.tuning import tune_noise
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.reporting import report
from hpc_sgs.reporting.terminal import results_text
from hpc_sgs.stages.resources import check_fits
from hpc_sgs.training.trainer import train

_STAGES: dict[str, Callable[[Job], None]] = {
    "dns": lambda job: origin_of(job.config).prepare(job),
    "train": train,
    "evaluate": lambda job: show(job, evaluate(job)),
    "report": lambda job: on_root(job.world, report.report, job),
    "tune-noise": tune_noise,
}
WHOLE_RUN = ("dns", "train", "evaluate", "report")


def show(job: Job, metrics: Metrics | None) -> None:
    if metrics:
        job.progress.say(f"{results_text(metrics)}\nwrote {job.folder / 'metrics.json'}")


def run_stages(job: Job, stages: Sequence[str]) -> None:
    check_fits(job, stages)
    if job.config.evaluate.dns and "evaluate" in stages:
        judging_case(job)  # a wrong folder is found before the training, not after
    for stage in stages:
        _STAGES[stage](job)
