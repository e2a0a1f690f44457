"""Fitting the implied flows once for a run folder, spread over the ranks."""

import numpy as np

from hpc_sgs.config.checks import les_step
from hpc_sgs.data.cases import Case, physics_of
from hpc_sgs.data.tracks.forcing import les_forcing
from hpc_sgs.data.tracks.observed import Observed, Tracks, vortex_radius
from hpc_sgs.errors import InputError
from hpc_sgs.job.job import Job
from hpc_sgs.job.resume import has_training
from hpc_sgs.physics import Array
from hpc_sgs.storage.arrays import fingerprint, read_arrays, write_arrays
from hpc_sgs.storage.files import DamagedFileError, replace_atomically

_FILE = "implied_flows.h5"


def case_of(observed: Observed) -> Case:
    config = observed.config
    physics = physics_of(config, config.les.n, les_step(config), observed.tau_p)
    stokes = observed.tau_p * observed.omega_rms
    label = f"n={physics.n} St={stokes:.3g}"
    return Case(observed, physics, les_forcing(config), stokes, label)  # type: ignore[arg-type]


def track_case(job: Job) -> Case:
    """Collective. The LES problem that `tracks.file` poses."""
    config, world = job.config, job.world
    with world.together():
        tracks, forcing = Tracks(config), les_forcing(config)
        data = np.array(fingerprint(tracks.file.digest, forcing.astype(np.float32).tolist()))
        fit = config.flow.length, config.les.n, config.particles.tau_p, vortex_radius(config)
        marks = {"data": data, "fit": np.array(fingerprint(fit, config.tracks.frames))}
        flows = _stored(job, marks) if world.is_root else []
    flows, frames = world.broadcast(flows), tracks.fitted_frames

    def save() -> None:
        with world.together():
            if world.is_root:
                arrays = {name: mark.astype("S") for name, mark in marks.items()}
                write_arrays(job.folder / _FILE, "implied flows", arrays | {"u": np.array(flows)})

    if len(flows) < len(frames):
        with job.progress.task("fitting flows to the tracks", len(frames), len(flows)) as advance:
            while len(flows) < len(frames):
                batch = frames[len(flows) :][: world.size]
                with world.together():
                    mine = [tracks.implied_flow(frame) for frame in batch[world.rank :][:1]]
                flows += [u for part in world.allgather(mine) for u in part]
                advance(len(batch))
                job.pause_point(save)
        save()
    with world.together():
        if not np.any(flows):
            raise InputError(f"the tracks in {tracks.file.path} imply a fluid at rest")
        if world.is_root and not (job.folder / "implied_flows.png").exists():
            _draw(job, tracks, flows)
    return case_of(Observed(tracks, np.array(flows), config))


def _stored(job: Job, marks: dict[str, Array]) -> list[Array]:
    path, found = job.folder / _FILE, {}
    try:
        found = read_arrays(path, "implied flows") if path.exists() else {}
    except DamagedFileError as error:
        job.progress.say(f"fitting again, because {error}")
    same = {name: found and found[name].astype(str) == mark for name, mark in marks.items()}
    if all(same.values()):
        return list(found["u"])
    if found and not same["data"] and has_training(job.folder):
        raise InputError(
            f"{job.folder} was trained on other tracks or another forcing than tracks.file and "
            "tracks.forcing now hold. Restore them, or choose another --out."
        )
    path.with_suffix(".png").unlink(missing_ok=True)
    return []


def _draw(job: Job, tracks: Tracks, flows: list[Array]) -> None:
    from hpc_sgs.reporting.figures import Panel, vorticity_figure
    from hpc_sgs.solver.equations import vorticity

    length, panels = job.config.flow.length, []
    for k in np.unique(np.linspace(0, len(flows) - 1, 3).astype(int)):
        x = tracks.file.frame(tracks.fitted_frames[k])[0] % length
        label = f"implied flow {k + 1} of {len(flows)}"
        panels.append(Panel(label, "", length, vorticity(flows[k], length), x[:5000]))
    with replace_atomically(job.folder / "implied_flows.png") as draft:
        draft.write_bytes(vorticity_figure(panels) or b"")
