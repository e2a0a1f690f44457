"""Whether a model was trained on the data that now test it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.config.derived import source_kind
from hpc_sgs.config.effects import starts_at_random, unread_keys
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.schema import Config
from hpc_sgs.config.variants import training_variants
from hpc_sgs.data.cases import Case
from hpc_sgs.data.source import Source


def _attribute(source: Source) -> str:
    """Version 0.2 knows only the second, and would take a DNS with other marks there as unseen."""
    return "trained_dns_runs" if source.is_record else "trained_snapshots"


def training_marks(trained: Sequence[Case]) -> dict[str, str]:
    """For a model's file: what its training data are known again by."""
    marks = [k for c in trained for run in c.source.training_runs for k in c.source.marks(run)]
    return {_attribute(trained[0].source): " ".join(dict.fromkeys(marks))} if marks else {}


def trained_runs(stored: Mapping[str, Any], own: Config | None, case: Case) -> list[int]:
    """Those of the case's held-out runs that began as one of the model's training runs did.

    Or, where snapshots can be known again, that hold one on which it was trained.
    """
    other, source = case.source.config, case.source
    marks = {*stored.get(_attribute(source), "").split()}
    if own and not marks and source_kind(own) == source_kind(other) == "tracks":
        return [*source.held_out_runs]  # the first release trained on every frame
    # Earlier models have no marks of their DNS, and other subdomains change a run's last bits.
    starts = [
        _beginning(each, run)
        for each, _ in (training_variants(own) if own and source_kind(own) == "dns" else ())
        for run in range(each.dns.runs - each.dns.held_out)
    ]
    return [
        run
        for run in source.held_out_runs
        if (marks and marks & {*source.marks(run)})
        or (source.is_record and _beginning(other, run) in starts)
    ]


def _beginning(config: Config, run: int) -> dict[str, Any]:
    """All that decides a DNS run's flow until its particles are released, but for round-off."""
    unread = {*unread_keys(config), "flow.gravity", "flow.density", "flow.decaying"}
    found = {
        key: value
        for key, value in flatten(config).items()
        if key.startswith(("flow.", "dns.start.", "dns.n", "dns.dt")) and key not in unread
    }
    if "flow.forcing.band" in found:
        found["flow.forcing.band"] = _forced_modes(config)
    return found | {"draws": (config.dns.seed, run) if starts_at_random(config) else None}


def _forced_modes(config: Config) -> list[float]:
    """Their sizes. Bands with different ends may hold the same."""
    low, high = config.flow.forcing.band
    squares = np.arange(int(high) + 1) ** 2
    sums = squares
    for _ in range(config.flow.dimensions - 1):
        sums = np.unique(sums[:, None] + squares)
    return [size for size in np.sqrt(sums).tolist() if low <= size <= high]


def overlap_warnings(stored: Mapping[str, Any], own: Config | None, case: Case) -> list[str]:
    """`stored` are the attributes of a model's file, and `own` is the config that trained it."""
    if not (seen := ", ".join(map(str, trained_runs(stored, own, case)))):
        return []
    config = case.source.config
    if not case.source.is_record:
        what = "frames" if config.tracks.file else "snapshots"
        return [
            f"these figures are not held out: the closure was trained on the {what} that test it"
        ]
    remedy = "with another dns.seed" if starts_at_random(config) else "of another flow"
    return [
        f"these figures are not held out: run {seen} of the reference DNS began from the same "
        f"state as a run that the closure was trained on. Test it on a DNS {remedy}",
    ]
