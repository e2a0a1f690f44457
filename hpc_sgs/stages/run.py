"""The stages of a run, by the names of their commands."""

import importlib
from collections.abc import Sequence

from hpc_sgs.data.cases import judging_case
from hpc_sgs.job.job import Job
from hpc_sgs.stages.resources import check_fits

# Each stage's module and function. A job loads only those that it runs.
_STAGES = {
    "dns": ("data.dns.campaign", "run_dns"),
    "train": ("training.trainer", "train"),
    "evaluate": ("evaluation.evaluate", "evaluate"),
    "report": ("reporting.report", "report"),
    "tune-noise": ("evaluation.tuning", "tune_noise"),
}
WHOLE_RUN = ("dns", "train", "evaluate", "report")


def run_stages(job: Job, stages: Sequence[str]) -> None:
    check_fits(job, stages)
    if job.config.evaluate.dns and "evaluate" in stages:
        judging_case(job)  # a wrong folder is found before the training, not after
    for stage in stages:
        module, function = _STAGES[stage]
        getattr(importlib.import_module(f"hpc_sgs.{module}"), function)(job)
