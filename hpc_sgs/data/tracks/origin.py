"""Tracks as reference data. Their implied flows are fitted once for a run folder."""

from dataclasses import astuple
from pathlib import Path

import numpy as np

from hpc_sgs.config.inputs import input_digests
from hpc_sgs.config.schema import Config
from hpc_sgs.data.source import Source
from hpc_sgs.data.tracks.forcing import les_forcing
from hpc_sgs.data.tracks.implied import ImpliedFlows, vortex_radius
from hpc_sgs.data.tracks.observed import Observed
from hpc_sgs.data.tracks.placed import Tracks
from hpc_sgs.data.tracks.rules import RULES
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import vorticity
from hpc_sgs.job.job import Job
from hpc_sgs.job.resume import has_training
from hpc_sgs.parallel.root import on_root
from hpc_sgs.physics import Array
from hpc_sgs.storage.arrays import read_arrays, write_arrays
from hpc_sgs.storage.digests import digest
from hpc_sgs.storage.files import exists, unless_damaged, write_bytes

_FILE, _PICTURE = RULES.work_file, "implied_flows.png"


def prepare(job: Job) -> None:
    job.progress.say("no DNS is needed: tracks.file takes its place")


def check(config: Config) -> None:
    ImpliedFlows(Tracks(config))
    les_forcing(config)


def reference(config: Config, folder: Path) -> Source:
    raise InputError(f"{folder} was trained from tracks, and has no DNS")


def preview(config: Config, n: int) -> Source:
    tracks = Tracks(config)
    return Observed(tracks, [np.array([ImpliedFlows(tracks)[0]])], [])


def open_source(job: Job, config: Config) -> Source:
    world = job.world
    with world.together():
        tracks, forcing = Tracks(config), les_forcing(config)
        data = np.array(digest([tracks.file.digest, forcing.astype(np.float32).tolist()]))
        implied = ImpliedFlows(tracks)
        fit = [config.flow.length, config.les.n, vortex_radius(config), implied.wanted]
        fit.append(config.tracks.vortex_shield)
        marks = {"data": data, "fit": np.array(digest([fit, astuple(tracks.whole.reading)]))}
        marks["bytes"] = np.array(input_digests(config)["tracks.file"])
    flows, frames = on_root(world, _stored, job, marks), implied.wanted

    def save() -> None:
        arrays = {name: mark.astype("S") for name, mark in marks.items()} | {"u": np.array(flows)}
        on_root(world, write_arrays, job.folder / _FILE, "implied flows", arrays)

    if len(flows) < len(frames):
        with job.progress.task("fitting flows to the tracks", len(frames), len(flows)) as advance:
            while len(flows) < len(frames):
                batch = range(len(flows), len(frames))[: world.size]
                with world.together():
                    mine = [implied[place] for place in batch[world.rank :][:1]]
                flows += [u for part in world.allgather(mine) for u in part]
                advance(len(batch))
                job.pause_point(save)
        save()
    with world.together():
        if not np.any(flows):
            raise InputError(f"the tracks in {tracks.file.path} imply a fluid at rest")
        parts, numbers = np.transpose(frames)
        masks = [parts == part for part in range(len(tracks.parts))]
        source = Observed(tracks, [np.array(flows)[k] for k in masks], [numbers[k] for k in masks])
        if world.is_root and tracks.file.space.fits_points and not (job.folder / _PICTURE).exists():
            _draw(job, source)
    return source


def _stored(job: Job, marks: dict[str, Array]) -> list[Array]:
    path = job.folder / _FILE
    found = unless_damaged(
        lambda: read_arrays(path, "implied flows") if exists(path) else {},
        lambda error: job.progress.say(f"fitting again, because {error}"),
    )
    # The first release kept no mark of the file's bytes.
    differing = {k for k in marks if found and found.get(k, marks[k]).astype(str) != marks[k]}
    # Training fixes the settings, so then only another release can have changed the fit.
    if found and (not differing or (differing == {"fit"} and has_training(job.folder))):
        return list(found["u"])
    if "data" in differing and has_training(job.folder):
        raise InputError(
            f"{job.folder} was trained on other tracks or another forcing than tracks.file and "
            "tracks.forcing now hold. Restore them, or choose another --out."
        )
    path.with_suffix(".png").unlink(missing_ok=True)
    return []


def _draw(job: Job, source: Observed) -> None:
    from hpc_sgs.plotting.vorticity import Panel, vorticity_figure

    length, flows, panels = job.config.flow.length, source.flows[0], []
    for k in np.unique(np.linspace(0, len(flows) - 1, 3).astype(int)):
        x = source.tracks.file.frame(source.frames[0][k])[0] % length
        label = f"implied flow {k + 1} of {len(flows)}"
        panels.append(Panel(label, "", length, vorticity(flows[k], length), x[:5000]))
    write_bytes(job.folder / _PICTURE, vorticity_figure(panels) or b"")
