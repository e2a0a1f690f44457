"""What a set of files holds, from their headers."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hpc_sgs.data.flows.formats.table import describe
from hpc_sgs.data.flows.layout import Contents, Request, Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import mesh_name
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array


class Survey(NamedTuple):
    format: str
    # In the order of time.
    snapshots: list[Snapshot]
    has_times: bool
    settings: dict[str, Any]
    force: Array | None
    warnings: list[str]


def _counting_order(path: Path) -> list[Any]:
    """9.mat comes before 10.mat."""
    parts = re.split(r"(\d+(?:\.\d+)?)", str(path))
    return [float(part) if k % 2 else part for k, part in enumerate(parts)]


def survey(paths: Sequence[Path], request: Request, world: World) -> Survey:
    """Collective."""
    with world.together():
        paths = sorted({path.resolve(): path for path in paths}.values(), key=_counting_order)
        mine = []
        for k in world.share(len(paths)):
            name, contents = describe(paths[k], request)
            mine.append((name, contents._replace(force=None) if k else contents))
    files = [each for part in world.allgather(mine) for each in part]
    with world.together():
        found = _joined([name for name, _ in files], [contents for _, contents in files])
    return found


def _joined(formats: list[str], files: list[Contents]) -> Survey:
    snapshots = [snapshot for each in files for snapshot in each.snapshots]
    first, length = snapshots[0], snapshots[0].request.length
    for other in snapshots:
        if (other.n, other.dimensions) != (first.n, first.dimensions):
            raise InputError(
                f"mixed meshes: {first.label} is on {mesh_name(first.n, first.dimensions)}, but "
                f"{other.label} is on {mesh_name(other.n, other.dimensions)}"
            )
        if not math.isclose(theirs := other.request.length or 0, length or 0, rel_tol=1e-5):
            raise InputError(
                f"mixed boxes: the side is {length or 'not given'} in {first.path}, but "
                f"{theirs or 'not given'} in {other.path}"
            )
        if other.request.vorticity and not length:
            raise InputError(f"the vorticity in {other.path} needs the box's side: give --length")
    settings = dict(files[0].settings)
    for each in files:
        for key in (
            k for k, value in each.settings.items() if settings.setdefault(k, value) != value
        ):
            raise InputError(
                f"these are different flows: {key} is {settings[key]} in an earlier file, but "
                f"{each.settings[key]} in {each.snapshots[0].path}"
            )
    if has_times := all(snapshot.time is not None for snapshot in snapshots):
        snapshots.sort(key=lambda snapshot: snapshot.time or 0.0)
    elif any("s" in snapshot.place for snapshot in snapshots):
        snapshots.sort(key=lambda snapshot: snapshot.place.get("t", 0))
    return Survey(
        " and ".join(dict.fromkeys(formats)),
        snapshots,
        has_times,
        ({"flow.length": length} if length else {}) | settings,
        files[0].force,
        [*dict.fromkeys(warning for each in files for warning in each.warnings)],
    )
