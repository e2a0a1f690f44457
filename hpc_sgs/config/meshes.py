"""The grids of a config, and the boxes that can't be served."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hpc_sgs.config.channel import has_walls
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import rules_of
from hpc_sgs.config.yaml_text import quoted
from hpc_sgs.errors import InputError
from hpc_sgs.grid import Grid, PerAxis, box, channel, short_form

_PER_AXIS, _LISTS_OF_MESHES = (
    ("flow.length", "dns.n", "les.n"),
    ("les.other_meshes", "train.meshes"),
)
# Beyond these, a cell's volume or the number of cells leaves the range of floating point.
_LONGEST_SIDE, _MOST_CELLS = 1e80, 10**15
_MESHES_TRIED, _FEWEST_BETWEEN_WALLS = 64, 4


def grid_of(config: Config, n: PerAxis | None = None) -> Grid:
    """The config's box with `n` cells, or else with those of `les.n`."""
    return _grid(config, config.les.n if n is None else n, config.les.stretch)


def dns_grid(config: Config) -> Grid:
    return _grid(config, config.dns.n, config.dns.stretch)


def _grid(config: Config, n: PerAxis, stretch: float) -> Grid:
    flow = config.flow
    return channel(n, flow.length, stretch) if flow.walls else box(n, flow.length, flow.dimensions)


def recorded_meshes(config: Config) -> tuple[PerAxis, ...]:
    meshes = {config.les.n, *config.les.other_meshes}
    return tuple(sorted(meshes, key=lambda n: grid_of(config, n).shape))


def cubic_mesh(length: PerAxis, cells: int) -> PerAxis | None:
    """The coarsest mesh of cubic cells that has at least so many along the shortest side."""
    ratios = np.ravel(length) / np.min(length)
    for count in range(cells, cells + 2 * _MESHES_TRIED, 2):
        counts = 2 * np.rint(ratios * (count / 2))
        if np.allclose(counts, ratios * count, rtol=4e-7, atol=0):
            return short_form(tuple(map(int, counts)))
    return None


def _per_axis(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    yield from ((key, values[key]) for key in _PER_AXIS)
    yield from ((key, n) for key in _LISTS_OF_MESHES for n in values[key])


def axis_conflicts(values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Keys and their problems, from values as they were typed, each of which is in range."""
    dimensions, walls = values["flow.dimensions"], has_walls(values)
    if walls and dimensions != 3:
        yield "flow.dimensions", "must be 3 in a channel"
    for key, value in _per_axis(values):
        parts = value if isinstance(value, list | tuple) else [value] * dimensions
        if len(parts) != dimensions:
            yield key, f"has {quoted(value)}, but flow.dimensions is {dimensions}"
        elif key == "flow.length":
            if not all(1 / _LONGEST_SIDE < side < _LONGEST_SIDE for side in parts):
                yield key, f"must lie between {1 / _LONGEST_SIDE:g} and {_LONGEST_SIDE:g}"
        elif max(parts) > _MOST_CELLS:
            yield key, f"has {quoted(value)}, which is more cells than any machine holds"
        elif odd := [n for n in parts[:: 1 + walls] if n % 2]:
            yield key, f"must be even{' along x and z' * walls}, not {odd[0]}"
        elif walls and parts[1] < _FEWEST_BETWEEN_WALLS:
            yield key, f"needs at least {_FEWEST_BETWEEN_WALLS} cells between the walls"


def box_conflicts(config: Config, runs_dns: bool) -> Iterator[str]:
    """Until these are mended, `grid_of` may fail."""
    if config.flow.walls:
        return
    les, length = config.les, config.flow.length
    simulated = [("les.n", les.n), *(("train.meshes", n) for n in config.train.meshes)]
    others = [("dns.n", config.dns.n), *(("les.other_meshes", n) for n in les.other_meshes)]
    for key, n in simulated + others:
        try:
            is_cube = grid_of(config, n).is_cube
        except InputError as error:
            yield f"{key if np.ndim(n) else 'flow.length'} can't differ between the axes: {error}"
            return
        if not is_cube and runs_dns and (reason := rules_of(config).needs_a_cube):
            yield f"{'flow.length' if np.ndim(length) else key} must be one number, since {reason}"
            return
    for key, n in simulated:
        if problem := cell_problem(config, grid_of(config, n)):
            yield f"{key} {problem}"
    steps = grid_of(config).mode_steps
    if config.dns.start.kind == "taylor_green" and not all(
        math.isclose(1 / step, round(1 / step)) for step in steps
    ):
        yield (
            "dns.start.kind taylor_green has one period in the shortest side, so the other sides "
            "of flow.length must be whole multiples of that"
        )


def cell_problem(config: Config, grid: Grid) -> str:
    """Why one of the config's closures can't run on a grid, to follow the name of its key."""
    from hpc_sgs.closures.table import CLOSURES  # which brings Numba

    kinds = [
        CLOSURES[k] for k in (config.closure.kind, *config.evaluate.baselines) if k in CLOSURES
    ]
    fussy = [each for each in kinds if each.grid_objection(grid)]
    if grid.has_cubic_cells or grid.has_walls or not fussy:
        return ""
    sides = ", ".join(f"{each:.7g}" for each in grid.spacings)
    fitting = cubic_mesh(grid.length, grid.shape[grid.lengths.index(grid.shortest_side)])
    return (
        f"gives cells with sides of {sides}, but {fussy[0].kind} needs cubic cells. Make the "
        "counts of cells proportional to the sides of flow.length"
        + f", such as {quoted(fitting)}"
        * bool(fitting)
    )
