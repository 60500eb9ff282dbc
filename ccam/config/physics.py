"""Settings for the physics."""

from typing import Annotated

from pydantic import Field

from ccam.config.sea import SeaSettings
from ccam.config.section import Section
from ccam.config.values import (
    one_of,
)

SUITES = ("none", "held-suarez", "simple", "moist-held-suarez", "regional")


class PhysicsSettings(Section):
    """What happens in the columns between steps."""

    suite: Annotated[str, one_of(*SUITES)] | None = Field(
        default=None, description="See [Physics](physics.md)", title="the case's own, or `none`"
    )
    sea: SeaSettings = SeaSettings()
