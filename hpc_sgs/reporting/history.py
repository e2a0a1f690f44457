"""The loss curves in history.csv."""

from pathlib import Path

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.reporting.spreadsheet import read_columns

# By phase and then by name, the iterations and the values.
Losses = dict[str, dict[str, tuple[Array, Array]]]

PHASES = ("Windows", "Chains", "Validation")
TOTAL = "total"
_NOT_TERMS = {
    "iteration",
    "loss",
    "gradient_norm",
    "learning_rate",
    "clipped",
    "dropped",
    "validation",
}
_CHAIN_TERM = "mean_"


def read_losses(run: Path) -> Losses:
    """The phases that a run went through, each with its total and, if it has several, its terms."""
    needed = ("iteration", "loss")
    if not (columns := read_columns(run / "history.csv", needed, "training", "the training curve")):
        return {}  # a closure that was tuned, not trained, has no history
    terms = {name: values for name, values in columns.items() if name not in _NOT_TERMS}
    chained = {name: terms.pop(name) for name in list(terms) if name.startswith(_CHAIN_TERM)}
    in_chains = np.isfinite(list(chained.values())).any(0)
    totals = (
        np.where(in_chains, np.nan, columns["loss"]),
        np.where(in_chains, columns["loss"], np.nan),
        columns.get("validation", np.array(np.nan)),
    )
    losses: Losses = {}
    for phase, total, parts in zip(PHASES, totals, (terms, chained, {}), strict=True):
        for name, values in ({TOTAL: total} | (parts if len(parts) > 1 else {})).items():
            if (kept := np.isfinite(values)).any():
                label = name.removeprefix(_CHAIN_TERM).replace("_", " ")
                losses.setdefault(phase, {})[label] = columns["iteration"][kept], values[kept]
    return losses
