"""The loss curves in history.csv."""

import csv
from pathlib import Path

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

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
    if not (columns := _columns(run / "history.csv")):
        return {}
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


def _columns(path: Path) -> dict[str, Array]:
    """Empty cells are NaN. A closure that was tuned, not trained, has no history."""
    try:
        text = path.read_text("utf-8-sig")
        # A spreadsheet may have saved it with its own delimiter and headings.
        reader = csv.reader(
            text.lower().splitlines(), delimiter=max(",;\t", key=text.partition("\n")[0].count)
        )
        lines = [[cell.strip() for cell in line] for line in reader]
        lines = [line for line in lines if any(line)]
        if len(lines) < 2:
            return {}
        names, *rows = lines
        if not {"iteration", "loss"} <= set(names) or any(len(row) != len(names) for row in rows):
            raise ValueError("it needs the headings `iteration` and `loss`, and rows of one length")
        return {
            name.replace(" ", "_"): np.array([float(cell or "nan") for cell in cells])
            for name, *cells in zip(names, *rows, strict=True)
            if name
        }
    except FileNotFoundError:
        return {}
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path} is not as training wrote it ({error}). Restore it, or move it away to go "
            "without the training curve."
        ) from None
