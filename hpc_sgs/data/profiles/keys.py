"""The `profiles` section of a config."""

from pydantic import Field

from hpc_sgs.config.section import Section


class ProfileSettings(Section):
    file: str | None = Field(
        None, description="from `import-profiles`, or one table; it takes the DNS's place"
    )


SECTION, PLACE = ProfileSettings, 3
