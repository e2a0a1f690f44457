"""The scorecard as a table: a line for each statistic, and a column for each model."""

from collections.abc import Sequence

from hpc_sgs.evaluation.scorecard import SCORES
from hpc_sgs.plotting.digits import with_error
from hpc_sgs.reporting.table import TRAINED, Grid, Row

_NOTE = (
    f"{TRAINED} The model was trained or tuned on this. A model's value is followed by its ratio "
    "to the reference's, where there is one."
)


def _cell(row: Row, name: str) -> str:
    score = row.statistics.scorecard.get(name)
    if score is None or score.value is None:
        return ""
    ratio = "" if score.ratio is None else f" ({with_error(score.ratio, score.ratio_error)})"
    trained = TRAINED * (name in row.statistics.trained_on)
    return with_error(score.value, score.error) + ratio + trained


def scorecard_grid(rows: Sequence[Row], labels: Sequence[str]) -> Grid:
    """Without what was not measured: a model that blew up, or a lag beyond the record."""
    kept = {label: row for label, row in zip(labels, rows, strict=True) if row.statistics.scorecard}
    lines = [
        [entry.label, *(_cell(r, name) for r in kept.values())] for name, entry in SCORES.items()
    ]
    left_out = dict.fromkeys(filter(None, (row.case.case.left_out for row in rows)))
    notes = [_NOTE, *(f"{text[0].upper()}{text[1:]}." for text in left_out)]
    return Grid(["statistic", *kept], [line for line in lines if any(line[1:])], notes)
