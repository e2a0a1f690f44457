"""The verdict of a comparison: how each closure does, and which does best on the same data."""

from collections.abc import Mapping

from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.verdict import in_brief, lead, standing_against
from hpc_sgs.reporting.words import counted

_MOST_DESCRIBED = 6


def ranking(closures: Mapping[str, Row]) -> list[str]:
    """`closures` are by their labels. Each item is a short paragraph."""
    groups: dict[str, dict[str, Row]] = {}
    for label, row in closures.items():
        if row.has_reference and not row.statistics.blew_up:
            groups.setdefault(row.setting.reference, {})[label] = row
    said, order = [], []
    for group in groups.values():
        leads = {k: sum(lead(row, other) for other in group.values()) for k, row in group.items()}
        best, *others = sorted(group, key=lambda label: -leads[label])
        order += [best, *others]
        if others:
            rival = others[0] + f" (the second best of {len(group)})" * (len(others) > 1)
            subject = f"On the same reference data, {best}"
            said.append(standing_against(group[best], group[others[0]], subject, rival))
    if said:
        said[-1] += " These errors leave out the scatter between trainings, which a sweep measures."
    if len(groups) > 1:
        said.append("Closures with different reference data are each measured against their own.")
    labels = [*dict.fromkeys([*order, *closures])]
    said += [_described(label, closures[label]) for label in labels[:_MOST_DESCRIBED]]
    if rest := labels[_MOST_DESCRIBED:]:
        said.append(f"The tables have {counted(len(rest), 'more closure')}.")
    return said


def _described(label: str, row: Row) -> str:
    text = f"The closure of {label} {in_brief(row)}."
    text += " It was trained on these very data." * bool(row.setting.trained_runs)
    return text + " The case lies outside its training range." * row.is_outside_training
