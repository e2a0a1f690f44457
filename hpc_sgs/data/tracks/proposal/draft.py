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


class Usual(NamedTuple):
    """The proposal's choices that differ between a layer and a volume."""

    lowest_forced_mode: float
    # Of the energy in a turnover, where the tracks don't give the power.
    loss: float
    meshes: tuple[int, ...]
    cells_in_a_step: float
    # With one-way and with two-way coupling.
    particles_in_a_cell: tuple[float, float]
    energy_weight: float
    turnovers_to_settle: int


# Per turnover, where nothing is known of a layer.
ASSUMED_DRAG = 0.05
_USUAL = {
    2: Usual(
        lowest_forced_mode=4.0,
        loss=2 * ASSUMED_DRAG,
        meshes=(16, 24, 32, 48, 64, 96, 128),
        cells_in_a_step=0.14,
        particles_in_a_cell=(2, 2),
        energy_weight=2,
        turnovers_to_settle=30,
    ),
    3: Usual(
        lowest_forced_mode=2.0,
        loss=1 / 3,
        meshes=(16, 20, 24, 28, 32, 40, 48),
        cells_in_a_step=0.2,
        particles_in_a_cell=(0.25, 1),
        energy_weight=6,  # it alone holds the forced shells
        turnovers_to_settle=6,
    ),
}


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


class Draft:
    """`lines` are the settings by key. Each later one follows from those before, as they stand."""

    def __init__(self, file: TrackFile, known: Known) -> None:
        self.file, self.known, self.dimensions = file, known, file.dimensions
        self.space, self.usual = file.space, _USUAL[file.dimensions]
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
