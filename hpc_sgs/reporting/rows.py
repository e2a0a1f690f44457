"""The models of evaluated runs, one at a time, with their names."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hpc_sgs.closures.table import CLASSICAL, CLOSURES
from hpc_sgs.evaluation.metrics import CaseMetrics, Metrics, Setting, SpeciesSetting, Statistics

_MODEL_NAMES = {"none": "no model"} | {k: c.label for k, c in CLOSURES.items()}
# The models that belong to a run. The others follow from its reference data, which runs may share.
OWN = ("closure", "noise_tuned")
_NOTHING = Statistics(kind="", runs=0, blew_up=False)


class Row(NamedTuple):
    """One model, or the reference, in one case of one run."""

    run: str
    case: CaseMetrics
    case_number: int
    key: str
    # A key of `Statistics.parts`, if it stands for one species or for the pairs between two.
    part: str = ""

    @property
    def setting(self) -> Setting:
        return self.case.case

    def _entry(self, key: str) -> Statistics:
        whole = self.case.entries()[key]
        return whole.parts().get(self.part, _NOTHING) if self.part else whole

    @property
    def statistics(self) -> Statistics:
        return self._entry(self.key)

    @property
    def reference(self) -> Statistics:
        return self._entry("dns")

    @property
    def has_reference(self) -> bool:
        return self.reference.runs > 0

    def _rows(self, parts: Iterable[str]) -> list["Row"]:
        rows = (self._replace(part=part) for part in parts)
        return [row for row in rows if row.statistics.runs]

    def species_rows(self) -> list["Row"]:
        return self._rows(map(str, range(len(self.statistics.species))))

    def pair_rows(self) -> list["Row"]:
        return self._rows(self.statistics.species_pairs)

    @property
    def species(self) -> SpeciesSetting | None:
        return self.setting.species[int(self.part)] if self.part.isdigit() else None

    @property
    def part_label(self) -> str:
        numbers = map(int, filter(None, self.part.split("-")))
        return " with ".join(self.setting.species[number].label for number in numbers)

    @property
    def case_label(self) -> str:
        """The stored label has a Stokes number even where there are no particles."""
        label = self.setting.label
        return label if self.setting.particles else re.sub(r" (St|tau_p)=\S+", "", label)

    @property
    def problem(self) -> str:
        """The same for rows whose reference data are the same, or else their physics."""
        physics = {"label", "length", "viscosity", "dissipation", "gravity", "mass_loading"}
        physics |= {"bulk_velocity", "pressure_gradient", "species"}
        own = "" if self.has_reference else self.setting.model_dump_json(include=physics)
        return self.setting.reference + own

    @property
    def is_outside_training(self) -> bool:
        # Data that are not held out draw one warning. The rest are about the training range.
        setting = self.setting
        return len(setting.warnings) > bool(setting.trained_runs) + len(setting.run_warnings)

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
