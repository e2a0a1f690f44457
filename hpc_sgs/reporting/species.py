"""Tables with a line for each species, or for each pair of species."""

from collections.abc import Iterator, Sequence

from hpc_sgs.plotting.digits import significant, with_error
from hpc_sgs.reporting.grid import Cell, Grid
from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.table import mismatch_cell, ratio_cell, value_cell
from hpc_sgs.reporting.words import ages, reference_name, seeding, title, with_unit
from hpc_sgs.statistics.axes import LENGTH
from hpc_sgs.statistics.entries.wall_particles import GATHERED, MOVING, NEAR_WALL
from hpc_sgs.statistics.table import COMPARED, NUMBERS

# The few that tell most of a species. Its own scorecard has the others.
_SHOWN = (
    *("k_p", "settling_speed", "approach_speed"),
    *("near_wall_share", "near_wall_growth", "deposition_velocity"),
)
_CURVES = "rdf", "concentration_profile"
CORRELATION = "McCoy and Hanratty's correlation"


def _cells(row: Row, reference: str) -> Iterator[tuple[str, Cell]]:
    entry, setting = row.statistics, row.setting
    crowding = with_error(entry.rdf[0] or 0, (entry.rdf_error or [None])[0]) if entry.rdf else ""
    for name in _SHOWN:
        yield title(NUMBERS[name], [setting]), value_cell(row, name)._replace(looks=())
        if NUMBERS[name].tolerance:
            yield f"divided by the {reference}'s", ratio_cell(row, name)
    expected = row.species and row.species.correlated_deposition_velocity
    yield CORRELATION, Cell(significant(expected, 2) if expected else "")
    yield "g(r) of the closest pairs", Cell(crowding)
    for name in _CURVES:
        yield f"{COMPARED[name].symbol} error", mismatch_cell(row, name)


def _notes(rows: Sequence[Row]) -> Iterator[str]:
    setting = rows[0].setting
    if any(mismatch_cell(row, name).text for row in rows for name in _CURVES):
        yield "The error of a curve is the rms of the logarithm of its ratio to the reference's."
    if not setting.walls:
        nearest = with_unit(significant(setting.separation[0], 2), setting, LENGTH)
        yield f"The closest pairs are r = {nearest} apart."
        return
    even = NEAR_WALL / setting.wall_numbers["re_tau"]
    yield (
        f"An even cloud has a share of {significant(min(even, 1), 2)} below y+ = 5. Shares and "
        f"concentrations are means {ages(setting, GATHERED)} after {seeding(setting)}, and "
        f"velocities {ages(setting, MOVING)}."
    )
    if any(row.species and row.species.correlated_deposition_velocity for row in rows):
        yield (
            f"{CORRELATION} is V_d+ = 3.25e-4 (St+)^2, and 0.17 above St+ = 22.9. It is a fit to "
            "widely scattered experiments in vertical pipes, so it leaves out settling onto a wall."
        )


def species_grid(rows: Sequence[Row], heading: str = "species") -> Grid:
    """`rows` are parts of one model's entry."""
    if not rows:
        return Grid([], [])
    reference = reference_name(row.setting for row in rows)
    found = [[(heading, Cell(row.part_label)), *_cells(row, reference)] for row in rows]
    lines = [[cell for _, cell in line] for line in found]
    grid = Grid([Cell(text) for text, _ in found[0]], lines, [*_notes(rows)])
    return grid.without_empty_columns()
