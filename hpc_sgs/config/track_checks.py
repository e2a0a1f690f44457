"""What training from tracks needs of the other settings, and what it rules out."""

from collections.abc import Iterator

from hpc_sgs.config.derived import changed_keys
from hpc_sgs.config.schema import Config, TrackSettings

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
_NEED_TRACKS = ("les.dt", *(f"tracks.{name}" for name in TrackSettings.model_fields))


def fits_vortices(config: Config) -> bool:
    return config.flow.dimensions == 2 and not config.particles.tracers


def takes_scales(config: Config) -> bool:
    """From the tracks. A scale-free closure has no use for them."""
    return config.tracks.auto_scales and not config.closure.kind.startswith("scale_free")


def track_conflicts(config: Config) -> Iterator[str]:
    particles, in_space = config.particles, config.flow.dimensions == 3
    if (particles.tau_p is None and not particles.tracers) or not particles.count:
        yield (
            "tracks.file needs particles.tau_p, in the tracks' unit of time, or particles.tracers, "
            "and particles.count"
        )
    if in_space and config.tracks.forcing:
        yield "tracks.forcing is for 2D; give flow.forcing.power instead"
    for key in ("vortex_radius", "vortex_shield"):
        if getattr(config.tracks, key) and not fits_vortices(config):
            yield f"tracks.{key} is for particles with inertia in 2D; leave it out"
    if in_space and "vorticity_flatness" in config.train.chains.statistics:
        yield "3D tracks don't give vorticity_flatness; leave it out"
    if config.les.dt is None:
        yield "tracks.file needs les.dt, the LES's time step, in the tracks' unit of time"
    if config.train.iterations or not config.train.chains.iterations:
        yield (
            "tracks.file has no flow for a window to follow, so it trains in chains: set "
            "train.iterations to 0 and train.chains.iterations to, say, 1000"
        )
    for key in changed_keys(config, _NEED_A_DNS):
        yield f"{key} needs a DNS, which tracks.file replaces"
    for key in changed_keys(config, _SCALES) if takes_scales(config) else ():
        yield f"{key} is taken from the tracks, unless tracks.auto_scales is false"


def unused_track_settings(config: Config) -> Iterator[str]:
    for key in changed_keys(config, _NEED_TRACKS):
        yield f"{key} has no effect without tracks.file"
