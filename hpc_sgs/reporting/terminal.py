"""The results of an evaluation as plain text, with the verdict last."""

import textwrap
from collections.abc import Iterable, Sequence

from hpc_sgs.evaluation.metrics import Metrics
from hpc_sgs.reporting.grid import Grid, text_grid
from hpc_sgs.reporting.rows import Row, rows_of
from hpc_sgs.reporting.scorecard import scorecard_grid, with_remarks
from hpc_sgs.reporting.species import species_grid
from hpc_sgs.reporting.table import ROUGH_NOTE, any_rough, results_grid, trained_notes
from hpc_sgs.reporting.verdict import run_verdict, warnings_of

_WIDTH = 100


def wrapped(paragraphs: Iterable[str]) -> list[str]:
    return [textwrap.fill(each, _WIDTH, break_on_hyphens=False) for each in paragraphs]


def tables_text(rows: Sequence[Row], *more: Grid) -> str:
    results = results_grid(rows)
    grids = [results._replace(notes=[*results.notes, *trained_notes(rows)]), *more]
    texts = [text_grid(each._replace(notes=wrapped(each.notes))) for each in grids if each.lines]
    return "\n".join(["\n\n".join(texts), *wrapped([ROUGH_NOTE] * any_rough(grids))])


def results_text(metrics: Metrics) -> str:
    rows = rows_of(metrics)
    main = {row.key: row for row in rows if not row.case_number}
    names = {"dns": metrics.case.judge, "closure": "closure", "no_model": "no model"}
    scorecard = scorecard_grid({name: main[key] for key, name in names.items() if key in main})
    species = species_grid(main["closure"].species_rows())
    # A warning stays on one line, where a search of the log finds it whole.
    return "\n".join(
        [
            tables_text(rows, with_remarks(scorecard, main["closure"]), species),
            "\nVerdict",
            *run_verdict(rows),
            *(f"warning: {each}" for each in warnings_of([main["closure"]])),
        ]
    )
