"""`import-flow`: each rank reduces whole snapshots to parts, and the first joins those.

The parts outlive an interruption, so that the same command goes on from them.
"""

import contextlib
import functools
import io
import shutil
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.data.flows import reduction
from hpc_sgs.data.flows.channel import reduction as channel_reduction
from hpc_sgs.data.flows.doubts import check_alike
from hpc_sgs.data.flows.file import FLOW_FILE, velocity_name, write_flow
from hpc_sgs.data.flows.layout import Request, Snapshot
from hpc_sgs.data.flows.meshes import choose_meshes
from hpc_sgs.data.flows.ready_config import FORCE_FILE, ready_settings, write_config
from hpc_sgs.data.flows.summary import summarize
from hpc_sgs.data.flows.survey import Survey, survey
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis
from hpc_sgs.job.hosts import check_shared
from hpc_sgs.job.job import Progress
from hpc_sgs.job.resume import is_run_folder
from hpc_sgs.parallel.root import on_root
from hpc_sgs.parallel.world import World
from hpc_sgs.storage import files
from hpc_sgs.storage.arrays import Arrays, read_arrays, write_arrays
from hpc_sgs.storage.digests import digest
from hpc_sgs.storage.lock import FolderLock

PICTURE = "flow.png"
_PARTS, _PART_KIND = ".parts", "part of a flow"


def import_flow(
    paths: Sequence[Path],
    out: Path,
    request: Request,
    meshes: Sequence[PerAxis],
    left_out: Collection[range],
    world: World,
    progress: Progress,
) -> dict[str, Any]:
    """Collective. Fill the folder `out`, and give the summary."""
    found = survey(paths, request, left_out, world)
    with contextlib.ExitStack() as stack:
        with world.together():
            found, meshes = choose_meshes(found, meshes)
            snapshots = found.snapshots
            if world.is_root:
                stack.enter_context(_holding(out))
        check_shared(world, out)
        parts = on_root(world, lambda: [_part(out, each, meshes) for each in snapshots])
        left = on_root(world, lambda: [k for k, part in enumerate(parts) if not _is_sound(part)])
        with progress.task("importing", len(parts), len(parts) - len(left)) as advance:
            for start in range(0, len(left), world.size):
                batch = left[start : start + world.size]
                with world.together():
                    for k in batch[world.rank :][:1]:
                        arrays = reduce(snapshots[k], meshes, is_drawn=k == len(parts) - 1)
                        write_arrays(parts[k], _PART_KIND, arrays)
                advance(len(batch))
        return on_root(world, _join, out, found, meshes, parts)


@contextlib.contextmanager
def _holding(out: Path) -> Iterator[None]:
    if is_run_folder(out):
        raise InputError(f"{out} is a run folder. Choose another --out.")
    with contextlib.closing(FolderLock(out)) as lock:
        if not lock.acquire():
            raise InputError(f"another job ({lock.holder()}) is using {out}")
        if lock.enforced:
            files.remove_drafts(out)
        yield


def _part(out: Path, snapshot: Snapshot, meshes: Sequence[PerAxis]) -> Path:
    """Named for all that decides it."""
    states = [(str(k.resolve()), k.stat().st_size, k.stat().st_mtime_ns) for k in snapshot.paths]
    return out / _PARTS / f"{digest([states, repr(snapshot._replace(number=0)), meshes])}.h5"


def reduce(snapshot: Snapshot, meshes: Sequence[PerAxis], is_drawn: bool) -> Arrays:
    return (channel_reduction if snapshot.channel else reduction).reduce(snapshot, meshes, is_drawn)


def _is_sound(part: Path) -> bool:
    read = functools.partial(read_arrays, part, _PART_KIND)
    return files.exists(part) and bool(files.unless_damaged(read, lambda error: None))


def _measured(part: Path, meshes: Sequence[PerAxis]) -> Arrays:
    """The small things that the summary needs of a snapshot. Nothing if it holds no flow."""
    arrays = read_arrays(part, _PART_KIND)
    if not arrays["varying"].any():
        return {}
    sizes = np.array([arrays["k_u"], arrays["mean_square"]], np.float32)
    large = {"x", "v", "slice", "order", "drawn", *map(velocity_name, meshes)}
    return {name: values for name, values in arrays.items() if name not in large} | {
        "particles": np.array(len(arrays["x"])),
        "mark": np.array(digest(sizes), "S"),
    }


def _kept(found: Survey, rows: list[Arrays]) -> list[int]:
    """Without the snapshots that hold no flow, or that a restarted solver wrote again."""
    blank = [each for each, row in zip(found.snapshots, rows, strict=True) if not row]
    if len(blank) == len(rows):
        raise InputError(
            f"the fluid is at rest or uniform in {blank[0].label}, and in any other snapshot"
        )
    if blank:
        labels = "; ".join([each.label for each in blank[:3]] + ["..."] * (len(blank) > 3))
        found.warnings.append(
            f"{len(blank)} snapshot(s) are left out, since they are all zeros or one fill value, "
            f"as if never written or at rest: {labels}"
        )
    seen: dict[Any, int] = {}
    for k, (snapshot, row) in enumerate(zip(found.snapshots, rows, strict=True)):
        if row:  # a time may have been rounded differently in each file
            seen[(f"{snapshot.time:.6g}", row["mark"].item()) if found.has_times else k] = k
    if repeated := len(rows) - len(blank) - len(seen):
        found.warnings.append(f"{repeated} snapshot(s) came twice, and count once")
    return sorted(seen.values())


def _join(out: Path, found: Survey, meshes: Sequence[PerAxis], parts: list[Path]) -> dict[str, Any]:
    # Matplotlib, which other ranks are spared.
    from hpc_sgs.data.flows.channel_figure import channel_figure
    from hpc_sgs.data.flows.figure import flow_figure

    rows = [_measured(part, meshes) for part in parts]
    kept = _kept(found, rows)
    found = found._replace(snapshots=[found.snapshots[k] for k in kept])
    rows, parts = [rows[k] for k in kept], [parts[k] for k in kept]
    check_alike(found.snapshots, rows)
    # A velocity has a `varying` for each component, and a vorticity only one.
    series = {name: np.array([row[name] for row in rows]) for name in rows[0].keys() - {"varying"}}
    times = [each.time if found.has_times else k for k, each in enumerate(found.snapshots)]
    series["time"] = np.array(times, float)
    summary = summarize(found, series, meshes)
    if found.force is not None:
        np.save(content := io.BytesIO(), found.force)
        files.write_bytes(out / FORCE_FILE, content.getvalue())
    if "slice" not in (last := read_arrays(parts[-1], _PART_KIND)):
        last = reduce(found.snapshots[-1], meshes, is_drawn=True)
    walls = found.snapshots[0].channel
    picture = (
        channel_figure(last, series, summary, walls)
        if walls
        else flow_figure(last, series, summary)
    )
    files.write_bytes(out / PICTURE, picture or b"")
    columns = {
        "time": series["time"],
        "sample": np.array([each.place.get("s", 0) for each in found.snapshots]),
        "k_u": series["k_u"],
        "gradient": np.sqrt(series["mean_square"]),
        "mark": series["mark"],
    }
    attributes = {key: summary[key] for key in ("format", "dimensions", "n", "meshes", "particles")}
    attributes["length"] = summary["length"] or 0.0
    if walls:
        columns |= {"faces": np.array(walls.faces)} | {k: series[k] for k in ("mean_u", "stresses")}
        attributes["stretch"] = summary["stretch"]
    write_flow(out / FLOW_FILE, attributes, columns, (read_arrays(k, _PART_KIND) for k in parts))
    summary |= write_config(
        out, ready_settings(out, found, summary), found.unknown, summary["warnings"]
    )
    shutil.rmtree(out / _PARTS, ignore_errors=True)
    return summary
