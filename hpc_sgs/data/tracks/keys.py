"""The `tracks` section of a config."""

from typing import Literal

from pydantic import Field

from hpc_sgs.config.section import Count, Decay, Positive, Section


class TrackSettings(Section):
    file: str | None = Field(None, description="from `import-tracks`; it takes the DNS's place")
    forcing: str | None = Field(None, description="a .npy field in place of `flow.forcing`")
    frames: Count = Field(96, description="frames to which a flow is fitted; in 3D at most 16")
    vortex_radius: Positive | None = Field(
        None,
        description="radius of the fitted vortices; default an eighth of the forced wavelength",
    )
    vortex_shield: Decay = Field(
        0.0, description="fraction of each vortex's circulation that a wide ring cancels"
    )
    auto_scales: bool = Field(True, description="take the closure's three scales from the tracks")
    held_out: Decay = Field(
        0.25, description="last fraction of the frames, which training never sees"
    )
    mean_flow: Literal["keep", "uniform", "linear"] = Field(
        "keep", description="the mean flow to take out of the velocities"
    )
    denoise: bool = Field(True, description="take the measurement noise out of the targets")
    slow_noise: bool = Field(
        True, description="with `tracks.denoise`, also take out errors that change slowly in time"
    )
    fit_view: bool = Field(
        True, description="allow for a field of view that is round, tilted or otherwise not a box"
    )


SECTION, PLACE = TrackSettings, 1
