"""`export-tracks`: a DNS run as an imperfect camera would have seen it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.data.tracks.formats.points import AXES
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage import files
from hpc_sgs.storage.dataset import Dataset

_FRAMES_AT_A_TIME = 64


@dataclass(frozen=True)
class Camera:
    run: int
    bursts: int
    burst_frames: int
    noise: float
    keep: float
    breaks: float
    view: tuple[float, ...] | None
    components: int  # of the velocity, at most; 0 for positions alone
    seed: int


def export_tracks(run_folder: Path, out: Path, camera: Camera) -> str:
    """Write a CSV file, and give what an experimenter would know besides, as a config."""
    dataset = finished_dns(run_folder)
    config = dataset.config
    if not dataset.n_particles:
        raise InputError(f"the DNS of {run_folder} has no particles")
    if camera.run not in dataset.training_runs:
        raise InputError(
            f"--run must be a training run, from 0 to {dataset.training_runs[-1]}. Held-out runs "
            "are kept for testing the closure."
        )
    if camera.view and len(camera.view) != 2 * (dimensions := dataset.layout.dimensions):
        raise InputError(
            f"the DNS has {dimensions} dimensions, so --view needs {2 * dimensions} numbers"
        )
    if out.exists():
        raise InputError(f"{out} exists. Remove it, or choose another --out.")
    with files.writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
    rows = 0
    with files.replace_atomically(out) as draft, draft.open("w", newline="") as file:
        for number, table in enumerate(_tables(dataset, camera)):
            table.to_csv(file, header=not number, index=False, lineterminator="\n")
            rows += len(table)
        if not rows:
            sides = ", ".join(f"{side:.5g}" for side in np.ravel(dataset.layout.length))
            raise InputError(f"no particle is ever in --view; the box spans 0 to {sides}")
    known = {
        "flow": config.flow.model_dump(exclude={"forcing": {"seed"}}),
        "particles": config.particles.model_dump(exclude={"stokes"}) | {"tau_p": dataset.tau_p},
        "les": {"n": config.les.n, "dt": config.dns.dt * config.les.step_ratio},
    }
    return (
        f"{_spacing(dataset)}# Wrote {rows} rows to {out}. An experimenter would also know:\n"
        f"{dump_yaml(known)}"
    )


def _spacing(dataset: Dataset) -> str:
    if (stride := dataset.field_stride) == 1:
        return ""
    return (
        f"# Frames are {stride * dataset.interval:.5g} apart, or {stride // 2} LES step(s), as the "
        "DNS stores particles no more often.\n"
        f"# A DNS with dns.fields_every: 0{' or 1' * (stride > 2)} gives closer frames.\n"
    )


def _bursts(snapshots: int, camera: Camera) -> list[range]:
    if camera.bursts * (camera.burst_frames + 1) > snapshots:
        return [range(snapshots)]
    firsts = np.linspace(0, snapshots - camera.burst_frames, camera.bursts).astype(int)
    return [range(first, first + camera.burst_frames) for first in firsts]


def _tables(dataset: Dataset, camera: Camera) -> Iterator[pd.DataFrame]:
    rng, length = np.random.default_rng(camera.seed), np.array(dataset.layout.length)
    dimensions, stride = dataset.layout.dimensions, dataset.field_stride
    low, high = np.reshape(camera.view, (-1, 2)).T if camera.view else (0, length)
    interval = stride * dataset.interval

    def read(name: str, frames: range) -> Array:
        snapshots = slice(stride * frames[0], stride * frames[-1] + 1, stride)
        return dataset.read(name, camera.run, snapshots, dataset.meshes[0])

    record = range(len(range(0, dataset.n_snapshots, stride)))
    spread = camera.noise * math.sqrt(read("k_p", record).mean() * (2 / dimensions))
    # The velocity's noise is that of a first difference of positions over one frame.
    noise = spread * np.repeat([interval / math.sqrt(2), 1], dimensions)
    axes = AXES[:dimensions]
    names, tracks = [*axes, *(f"v{axis}" for axis in axes[: camera.components])], 0
    count = max(1, round(camera.keep * dataset.n_particles))
    for burst in _bursts(len(record), camera):
        chosen = np.sort(rng.choice(dataset.n_particles, count, replace=False))
        ids, last = np.full(count, -1), np.zeros((count, dimensions))
        for first in range(0, len(burst), _FRAMES_AT_A_TIME):
            frames, tables = burst[first : first + _FRAMES_AT_A_TIME], []
            states = np.concatenate([read("x", frames), read("v", frames)], 2)[:, chosen]
            for frame, state in zip(frames, states, strict=True):
                x = state[:, :dimensions]
                seen = ((low <= x) & (x <= high)).all(1) & (rng.random(count) >= camera.breaks)
                # To a camera, a particle that crosses the periodic edge is a new one.
                new = seen & ((ids < 0) | (np.abs(x - last) > length / 2).any(1))
                ids[new], ids[~seen] = tracks + np.arange(new.sum()), -1
                tracks, last = tracks + new.sum(), x
                measured = (state + noise * rng.standard_normal(state.shape)).astype(np.float32)
                table = pd.DataFrame(measured[seen, : len(names)], columns=names)
                table.insert(0, "t", f"{frame * interval:.12g}")
                table.insert(0, "frame", frame)
                table.insert(0, "track", ids[seen])
                tables.append(table)
            yield pd.concat(tables)
