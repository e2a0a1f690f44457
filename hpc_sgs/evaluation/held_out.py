"""Whether a model was trained on the data that now test it."""

from collections.abc import Mapping, Sequence
from typing import Any

from hpc_sgs.config.derived import source_kind
from hpc_sgs.config.schema import Config
from hpc_sgs.config.variants import training_variants
from hpc_sgs.data.cases import Case


def training_marks(trained: Sequence[Case]) -> dict[str, str]:
    """For a model's file: what its training data are known again by."""
    marks = [k for c in trained for run in c.source.training_runs for k in c.source.marks(run)]
    return {"trained_snapshots": " ".join(dict.fromkeys(marks))} if marks else {}


def trained_runs(stored: Mapping[str, Any], own: Config | None, case: Case) -> list[int]:
    """Those of the case's held-out runs that began as one of the model's training runs did.

    Or, where snapshots can be known again, that hold one on which it was trained.
    """
    other, source = case.source.config, case.source
    if marks := {*stored.get("trained_snapshots", "").split()}:
        return [run for run in source.held_out_runs if marks & {*source.marks(run)}]
    if own and source_kind(own) == source_kind(other) == "tracks":
        return [*source.held_out_runs]  # the first release trained on every frame
    if not own or source_kind(own) != "dns" or not case.source.is_record:
        return []
    start: Any = {"flow": True, "dns": {"n", "dt", "seed", "start", "precision"}}
    seen = [
        each.dns.runs - each.dns.held_out
        for each, _ in training_variants(own)
        if each.model_dump(include=start) == other.model_dump(include=start)
    ]
    return [run for run in case.source.held_out_runs if run < max(seen, default=0)]


def overlap_warnings(stored: Mapping[str, Any], own: Config | None, case: Case) -> list[str]:
    """`stored` are the attributes of a model's file, and `own` is the config that trained it."""
    if not (seen := ", ".join(map(str, trained_runs(stored, own, case)))):
        return []
    if not case.source.is_record:
        what = "frames" if case.source.config.tracks.file else "snapshots"
        return [f"these figures are not held out: the closure was trained on judging {what}"]
    return [
        f"these figures are not held out: run {seen} of the judging DNS began from the same state "
        "as a run that the closure was trained on. Judge it on a DNS with another dns.seed",
    ]
