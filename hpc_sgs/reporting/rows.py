"""The models of evaluated runs, one at a time, with their names."""

import re
from typing import NamedTuple

from hpc_sgs.closures.table import CLASSICAL, CLOSURES
from hpc_sgs.evaluation.metrics import CaseMetrics, Metrics, Setting, Statistics

_MODEL_NAMES = {"none": "no model"} | {k: c.label for k, c in CLOSURES.items()}
# The models that belong to a run. The others follow from its reference data, which runs may share.
OWN = ("closure", "noise_tuned")


class Row(NamedTuple):
    """One model, or the reference, in one case of one run."""

    run: str
    case: CaseMetrics
    case_number: int
    key: str

    @property
    def setting(self) -> Setting:
        return self.case.case

    @property
    def statistics(self) -> Statistics:
        return self.case.entries()[self.key]

    @property
    def has_reference(self) -> bool:
        return self.case.dns.runs > 0

    @property
    def case_label(self) -> str:
        """The stored label has a Stokes number even where there are no particles."""
        label = self.setting.label
        return label if self.setting.particles else re.sub(r" (St|tau_p)=\S+", "", label)

    @property
    def problem(self) -> str:
        """The same for rows whose reference data are the same, or else their physics."""
        physics = {"label", "length", "viscosity", "dissipation", "gravity", "mass_loading"}
        own = "" if self.has_reference else self.setting.model_dump_json(include=physics)
        return self.setting.reference + own

    @property
    def is_outside_training(self) -> bool:
        # Data that are not held out draw one warning. Any other is about the training range.
        return len(self.setting.warnings) > bool(self.setting.trained_runs)

    @property
    def trained(self) -> str:
        return "tuned" if self.statistics.kind in CLASSICAL else "trained"

    @property
    def name(self) -> str:
        kind = self.statistics.kind
        return self.setting.judge if kind == "dns" else _MODEL_NAMES.get(kind, kind)

    @property
    def model(self) -> str:
        """The name, with any constants."""
        entry = self.statistics
        if entry.constant is not None:
            others = (f"{key} {value:.3g}" for key, value in entry.other_constants.items())
            return ", ".join([self.name, f"C = {entry.constant:.3g}", *others])
        noisy = entry.noise or self.key == "noise_tuned"
        return f"{self.name}, noise {entry.noise or 0:.3g}" if noisy else self.name


def rows_of(metrics: Metrics, run: str = "") -> list[Row]:
    cases = enumerate(metrics.every_case())
    rows = (Row(run, case, number, key) for number, case in cases for key in case.entries())
    return [row for row in rows if row.statistics.runs]  # a prediction has no reference
