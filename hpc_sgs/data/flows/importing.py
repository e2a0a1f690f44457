"""`import-flow`: each rank reduces whole snapshots to parts, and the first joins those.

The parts outlive an interruption, so that the same command goes on from them.
"""

import contextlib
import functools
import io
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.data.flows.gradients import mean_square
from hpc_sgs.data.flows.layout import Request, Snapshot
from hpc_sgs.data.flows.ready_config import FORCE_FILE, ready_settings, write_config
from hpc_sgs.data.flows.reduction import reduce
from hpc_sgs.data.flows.summary import summarize
from hpc_sgs.data.flows.survey import Survey, survey
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.job.job import Progress
from hpc_sgs.job.resume import is_run_folder
from hpc_sgs.parallel.root import on_root
from hpc_sgs.parallel.world import World
from hpc_sgs.statistics.spectra import flow_spectrum
from hpc_sgs.storage import files
from hpc_sgs.storage.arrays import Arrays, read_arrays, write_arrays
from hpc_sgs.storage.digests import digest
from hpc_sgs.storage.flows import FLOW_FILE, velocity_name, write_flow
from hpc_sgs.storage.lock import FolderLock

PICTURE = "flow.png"
_PARTS, _PART_KIND = ".parts", "part of a flow"
# Those of the shipped closures, which can then be judged on any import.
_USUAL_MESHES = (16, 32)


def default_meshes(n: int) -> list[int]:
    """The first is the LES's: a quarter of the files', but from 8 to 32 cells."""
    main = min(max(n // 8 * 2, 8), 32, n // 2 * 2)
    return [main, *(m for m in _USUAL_MESHES if m != main and 2 * m <= n)]


def import_flow(
    paths: Sequence[Path],
    out: Path,
    request: Request,
    meshes: Sequence[int],
    world: World,
    progress: Progress,
) -> dict[str, Any]:
    """Collective. Fill the folder `out`, and give the summary."""
    found = survey(paths, request, world)
    snapshots, n = found.snapshots, found.snapshots[0].n
    meshes = [*dict.fromkeys(meshes)] or default_meshes(n)
    with contextlib.ExitStack() as stack:
        with world.together():
            if max(meshes) > n:
                raise InputError(f"--meshes has {max(meshes)}, which is finer than the files' {n}")
            if world.is_root:
                stack.enter_context(_holding(out))
        parts = on_root(world, lambda: [_part(out, each, meshes, snapshots) for each in snapshots])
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


def _part(out: Path, snapshot: Snapshot, meshes: Sequence[int], every: list[Snapshot]) -> Path:
    """Named for all that decides it."""
    path, status = snapshot.path.resolve(), snapshot.path.stat()
    origin = [str(path), status.st_size, status.st_mtime_ns, *snapshot[1:]]
    return out / _PARTS / f"{digest([origin, meshes, snapshot is every[-1]])}.h5"


def _is_sound(part: Path) -> bool:
    read = functools.partial(read_arrays, part, _PART_KIND)
    return files.exists(part) and bool(files.unless_damaged(read, lambda error: None))


def _measured(part: Path, meshes: Sequence[int]) -> Arrays:
    """The small things that the summary needs of each snapshot."""
    arrays = read_arrays(part, _PART_KIND)
    u = arrays[velocity_name(meshes[0])]
    sizes = np.array([arrays["k_u"], mean_square(arrays["products"])], np.float32)
    return {name: arrays[name] for name in ("k_u", "products", "line")} | {
        "particles": np.array(len(arrays["x"])),
        "filtered_k_u": np.array(kinetic_energy(u, len(u))),
        "E_u": flow_spectrum(u)[0],
        "mark": np.array(digest(sizes), "S"),
    }


def _distinct(found: Survey, series: Arrays) -> list[int]:
    """A restarted solver writes some of its times again."""
    seen: dict[Any, int] = {}
    for k, snapshot in enumerate(found.snapshots):
        seen[(snapshot.time, series["mark"][k]) if found.has_times else k] = k
    return sorted(seen.values())


def _join(out: Path, found: Survey, meshes: Sequence[int], parts: list[Path]) -> dict[str, Any]:
    from hpc_sgs.data.flows.figure import flow_figure  # Matplotlib, which other ranks are spared

    rows = [_measured(part, meshes) for part in parts]
    series = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if repeated := len(parts) - len(kept := _distinct(found, series)):
        found.warnings.append(f"{repeated} snapshot(s) came twice, and count once")
    found = found._replace(snapshots=[found.snapshots[k] for k in kept])
    series, parts = (
        {name: values[kept] for name, values in series.items()},
        [parts[k] for k in kept],
    )
    summary = summarize(found, series, meshes)
    if found.force is not None:
        np.save(content := io.BytesIO(), found.force)
        files.write_bytes(out / FORCE_FILE, content.getvalue())
    last = read_arrays(parts[-1], _PART_KIND)
    files.write_bytes(out / PICTURE, flow_figure(last, series, meshes[0]) or b"")
    times = [each.time if found.has_times else k for k, each in enumerate(found.snapshots)]
    columns = {
        "time": np.array(times, float),
        "sample": np.array([each.place.get("s", 0) for each in found.snapshots]),
        "k_u": series["k_u"],
        "gradient": np.sqrt([mean_square(each) for each in series["products"]]),
        "mark": series["mark"],
    }
    attributes = {key: summary[key] for key in ("format", "dimensions", "n", "meshes", "particles")}
    attributes["length"] = summary["length"] or 0.0
    write_flow(out / FLOW_FILE, attributes, columns, (read_arrays(k, _PART_KIND) for k in parts))
    summary |= write_config(out, ready_settings(out, found, summary), summary["warnings"])
    shutil.rmtree(out / _PARTS, ignore_errors=True)
    return summary
