"""What an experimenter knows, and the settings that have been proposed so far."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from hpc_sgs.data.tracks.file import TrackFile


@dataclass(frozen=True)
class Known:
    """In the tracks' units. `settings` are the config's own keys, and overrule the proposal."""

    viscosity: float | None
    tau_p: float | None
    mass_loading: float
    gravity: tuple[float, ...]
    depth: float | None
    forcing_scale: float | None
    periodic: bool
    settings: dict[str, Any]


class Line(NamedTuple):
    value: Any
    reason: str


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


class Draft:
    """`lines` are the settings by key. Each later one follows from those before, as they stand."""

    def __init__(self, file: TrackFile, known: Known) -> None:
        self.file, self.known, self.dimensions = file, known, file.dimensions
        self.lines: dict[str, Line] = {}
        self.warnings: list[str] = []

    def set(self, key: str, value: Any, reason: str) -> Any:
        """It gives the value that holds."""
        given = self.known.settings
        self.lines[key] = Line(given[key], "given") if key in given else Line(value, reason)
        return self.lines[key].value

    def value(self, key: str) -> Any:
        return self.lines[key].value if key in self.lines else self.known.settings.get(key, 0)

    @property
    def cell(self) -> float:
        return self.value("flow.length") / self.value("les.n")
