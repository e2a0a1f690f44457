"""Whether a model was trained on the data that now test it."""

from collections.abc import Mapping, Sequence
from typing import Any

from hpc_sgs.config.schema import Config
from hpc_sgs.data.cases import Case


def training_marks(trained: Sequence[Case]) -> dict[str, str]:
    """For a model's file: what its training data are known again by."""
    marks = [k for c in trained for run in c.source.training_runs for k in c.source.marks(run)]
    return {trained[0].source.marks_attribute: " ".join(dict.fromkeys(marks))} if marks else {}


def trained_runs(stored: Mapping[str, Any], own: Config | None, case: Case) -> list[int]:
    """Those of the case's held-out runs that the model has met in training."""
    source = case.source
    marks = {*stored.get(source.marks_attribute, "").split()}
    return [
        run
        for run in source.held_out_runs
        if (marks and marks & {*source.marks(run)})
        or (own and source.served_training(run, own, bool(marks)))
    ]


def overlap_warnings(stored: Mapping[str, Any], own: Config | None, case: Case) -> list[str]:
    """`stored` are the attributes of a model's file, and `own` is the config that trained it."""
    seen, judge = ", ".join(map(str, trained_runs(stored, own, case))), case.source.judge
    if not (seen and judge):
        return []
    return [f"these figures are not held out: {judge.overlap.format(runs=seen)}"]
