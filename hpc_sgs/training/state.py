"""Everything that training carries from one iteration to the next, and its files."""

import csv
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure, group, prefixed
from hpc_sgs.physics import Array, Weights
from hpc_sgs.storage.files import replace_atomically

_COUNTS = ("iteration", "clipped", "dropped")
_FIRST_COLUMNS = ("iteration", "loss", "gradient_norm", "learning_rate", "clipped", "dropped")


@dataclass
class TrainingState:
    """It is the same on all ranks."""

    closure: LearnedClosure
    # Iterations done on windows and in chains.
    done: list[int] = field(default_factory=lambda: [0, 0])
    history: list[dict[str, float]] = field(default_factory=list)
    recent_norms: Array = field(default_factory=lambda: np.empty(0))
    best: Weights = field(default_factory=dict)
    # The mean of the weights after each of the last so many iterations.
    mean: Weights = field(default_factory=dict)
    averaged: int = 0

    def average(self, is_due: bool) -> None:
        """Take the present weights into the mean, or else drop the mean."""
        weights, self.averaged = self.closure.weights, (self.averaged + 1) * is_due
        before = (self.mean or weights) if is_due else {}
        self.mean = {k: old + (weights[k] - old) / self.averaged for k, old in before.items()}

    @property
    def result(self) -> LearnedClosure:
        """What training would give if it ended now."""
        return self.closure.with_weights(self.mean) if self.mean else self.closure

    def best_row(self) -> dict[str, float] | None:
        """The row of the best validation so far, which `best` belongs to."""
        checked = [row for row in self.history if math.isfinite(row.get("validation", math.nan))]
        return min(checked, key=lambda row: row["validation"], default=None)

    def _columns(self) -> list[str]:
        return list(dict.fromkeys([*_FIRST_COLUMNS, *(key for r in self.history for key in r)]))

    def arrays(self) -> dict[str, Array]:
        columns = self._columns()
        table = [[row.get(name, np.nan) for name in columns] for row in self.history]
        return {
            "done": np.array(self.done),
            "history": np.array(table, float).reshape(-1, len(columns)),
            "history_columns": np.array(columns),
            "recent_norms": self.recent_norms,
            **prefixed("weights", self.closure.weights),
            **prefixed("best", self.best),
            **prefixed("mean", self.mean),
            "averaged": np.array(self.averaged),
        }

    def restore(self, saved: dict[str, Array]) -> None:
        self.closure = self.closure.with_weights(group(saved, "weights"))
        self.done, self.recent_norms = saved["done"].tolist(), saved["recent_norms"]
        self.best, columns = group(saved, "best"), saved["history_columns"].tolist()
        self.mean, self.averaged = group(saved, "mean"), int(saved.get("averaged", 0))
        self.history = [
            {name: value for name, value in zip(columns, row, strict=True) if not math.isnan(value)}
            for row in saved["history"].tolist()
        ]

    def write_history(self, path: Path) -> None:
        with replace_atomically(path) as draft, draft.open("w", newline="") as file:
            writer = csv.DictWriter(file, self._columns(), lineterminator="\n")
            writer.writeheader()
            for row in self.history:
                writer.writerow({k: int(v) if k in _COUNTS else v for k, v in row.items()})
