"""What became of a channel's runs: whether they stayed turbulent, and their particles settled."""

from collections.abc import Iterator

from hpc_sgs.evaluation.metrics import CaseMetrics
from hpc_sgs.plotting.digits import significant

# Over a quarter of the time, the share near the walls may grow by this much, or by two errors.
_DRIFT, _ERRORS = 0.03, 2.0
_SUBJECTS = {"closure": "the closure", "no_model": "no model"}


def run_warnings(case: CaseMetrics) -> Iterator[str]:
    for key, entry in case.entries().items():
        if entry.runs_laminar and key == "dns":
            yield "the reference flow is laminar, so it says nothing of a closure for turbulence"
        elif entry.runs_laminar:
            yield (
                f"with {_SUBJECTS.get(key, key)}, the flow relaminarised in {entry.runs_laminar} "
                f"of {entry.runs} runs, or never turned turbulent, so its means are not those of "
                "turbulence. The Reynolds number may be too low, or the box too small"
            )
    drifting = []
    for species, entry in zip(case.case.species, case.closure.species, strict=False):
        growth = entry.score("near_wall_growth")
        if (
            growth
            and growth.value
            and growth.value - 1 > max(_DRIFT, _ERRORS * (growth.error or 0))
        ):
            drifting.append(f"{significant(100 * (growth.value - 1), 2)}% for {species.label}")
    if drifting:
        listed = " and ".join(filter(None, [", ".join(drifting[:-1]), drifting[-1]]))
        yield (
            "the particles are still drifting to the walls: over the last quarter of the time, "
            f"their share below y+ = 5 grew by {listed}. Their concentration is "
            "that of this age, and not a steady one"
            + ". Raise evaluate.time to follow them further"
            * (not case.dns.species)
        )
