"""What training from tracks needs of the other settings, and what it rules out."""

from collections.abc import Iterator

from hpc_sgs.config.derived import changed_keys
from hpc_sgs.config.schema import Config

_NEED_A_DNS = (
    "les.other_meshes",
    "train.meshes",
    "train.stokes",
    "train.cases",
    "train.noise",
    "train.subset",
    "evaluate.baselines",
)
_SCALES = ("closure.velocity_scale", "closure.stress_scale", "closure.acceleration_scale")
_NEED_TRACKS = (
    "les.dt",
    "tracks.forcing",
    "tracks.frames",
    "tracks.vortex_radius",
    "tracks.auto_scales",
)


def track_conflicts(config: Config) -> Iterator[str]:
    if config.flow.dimensions == 3:
        yield "tracks.file trains a flow in two dimensions, but flow.dimensions is 3"
    if config.particles.tau_p is None or not config.particles.count:
        yield "tracks.file needs particles.tau_p, in the tracks' unit of time, and particles.count"
    if config.les.dt is None:
        yield "tracks.file needs les.dt, the LES's time step, in the tracks' unit of time"
    if config.train.iterations or not config.train.chains.iterations:
        yield (
            "tracks.file has no flow for a window to follow, so it trains in chains: set "
            "train.iterations to 0 and train.chains.iterations to, say, 1000"
        )
    for key in changed_keys(config, _NEED_A_DNS):
        yield f"{key} needs a DNS, which tracks.file replaces"
    for key in changed_keys(config, _SCALES) if config.tracks.auto_scales else ():
        yield f"{key} is taken from the tracks, unless tracks.auto_scales is false"


def unused_track_settings(config: Config) -> Iterator[str]:
    for key in changed_keys(config, _NEED_TRACKS):
        yield f"{key} has no effect without tracks.file"
