"""What training from tracks needs of the other settings, and what it rules out."""

from collections.abc import Iterator, Mapping
from typing import Any

from hpc_sgs.config.defaults import defaults_for
from hpc_sgs.config.derived import changed_keys
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import Rules
from hpc_sgs.data.tracks.space import SPACES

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


def fits_vortices(config: Config) -> bool:
    return SPACES[config.flow.dimensions].fits_points and not config.particles.tracers


def takes_scales(config: Config) -> bool:
    """From the tracks. A scale-free closure has no use for them."""
    return config.tracks.auto_scales and not config.closure.is_scale_free


def _defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """A proposal chooses the step, so a user can't know which evaluate.time holds two samples."""
    time, step = given.get("evaluate.time"), given.get("les.dt")
    if not isinstance(time, int | float) or not isinstance(step, int | float) or not step > 0:
        return {}
    usual = defaults_for({"flow.dimensions": given.get("flow.dimensions", 2)})["evaluate.every"]
    return {"evaluate.every": int(most)} if 1 <= (most := time / step / 2) < usual else {}


def _conflicts(config: Config) -> Iterator[str]:
    from hpc_sgs.closures.table import CLASSICAL  # which brings Numba

    particles, space = config.particles, SPACES[config.flow.dimensions]
    if (particles.tau_p is None and not particles.tracers) or not particles.count:
        yield (
            "tracks.file needs particles.tau_p, in the tracks' unit of time, or particles.tracers, "
            "and particles.count"
        )
    for key in ("vortex_radius", "vortex_shield"):
        if getattr(config.tracks, key) and not fits_vortices(config):
            yield f"tracks.{key} is for particles with inertia in 2D; leave it out"
    if not space.fits_points and "vorticity_flatness" in config.train.chains.statistics:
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
    if config.closure.kind in CLASSICAL:
        yield f"closure.kind {config.closure.kind} is tuned on a DNS, which tracks.file replaces"
    if particles.density and any(config.flow.gravity):
        yield (
            "particles.density does not apply to tracks under gravity. Give particles.tau_p, and "
            "as flow.gravity the weight less the buoyancy, per unit of a particle's mass"
        )


RULES = Rules(
    key="tracks.file",
    force_key="tracks.forcing",
    work_file="implied_flows.h5",
    added_keys={
        "0.2": {
            "tracks.vortex_shield": 0.0,
            "tracks.held_out": 0.0,
            "tracks.mean_flow": "keep",
            "tracks.denoise": False,
        },
        "0.3": {"tracks.slow_noise": False, "tracks.fit_view": False},
    },
    is_measured=True,
    needs_a_cube="tracks are fitted on the modes of a cube",
    needs=[
        (
            "flow.forcing.amplitude flow.forcing.seed",
            lambda c: not c.tracks.forcing,
            "tracks.forcing gives the steady force",
        ),
        (
            "tracks.auto_scales",
            lambda c: not c.closure.is_scale_free,
            "a scale-free closure takes no scales from the tracks",
        ),
        (
            "tracks.slow_noise",
            lambda c: c.tracks.denoise or not c.tracks.slow_noise,
            "tracks.denoise is false",
        ),
    ],
    always_read="tracks.file tracks.forcing tracks.frames tracks.vortex_radius "
    "tracks.vortex_shield tracks.held_out tracks.mean_flow tracks.denoise tracks.fit_view",
    defaults=_defaults,
    conflicts=_conflicts,
    takes_scales=takes_scales,
)
