"""The `flows` section of a config."""

from typing import Annotated

from pydantic import Field

from hpc_sgs.config.section import Positive, Section


class FlowSettings(Section):
    folder: str | None = Field(None, description="from `import-flow`; it takes the DNS's place")
    held_out: Annotated[float, Field(gt=0, lt=1)] = Field(
        0.25, description="last fraction of the snapshots, which training never sees"
    )
    from_time: float | None = Field(None, description="earlier snapshots are left out")
    forcing: str | None = Field(None, description="a steady 2D force, as a .npy field")
    speed: Positive | None = Field(
        None, description="rms of a velocity component; default times follow from it"
    )


SECTION, PLACE = FlowSettings, 2
