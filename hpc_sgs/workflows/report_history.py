"""The loss curves in history.csv."""

import csv
from pathlib import Path

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_NOT_LOSSES = {"iteration", "gradient_norm", "learning_rate", "clipped", "dropped"}


def read_losses(run: Path) -> dict[str, tuple[Array, Array]]:
    """The iterations and finite values of "loss" and of each term, if it was trained."""
    path = run / "history.csv"
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = [[cell.strip() for cell in line] for line in csv.reader(file)]
        lines = [line for line in lines if any(line)]
        if len(lines) < 2:
            return {}
        names, *rows = lines
        if not {"iteration", "loss"} <= set(names) or any(len(row) != len(names) for row in rows):
            raise ValueError(
                "it must have comma-separated columns, `iteration` and `loss` among them"
            )
        columns = {
            name: np.array([float(cell or "nan") for cell in cells])
            for name, *cells in zip(names, *rows, strict=True)
            if name
        }
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(
            f"{path} is not as training wrote it ({error}). Restore it, or move it away to go "
            "without the training curve."
        ) from None
    finite = {name: np.isfinite(columns[name]) for name in columns if name not in _NOT_LOSSES}
    return {
        name: (columns["iteration"][kept], columns[name][kept])
        for name, kept in finite.items()
        if kept.any()
    }
