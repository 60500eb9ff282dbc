"""Settings for the physics."""

from ccam.config.sea import SeaSettings
from ccam.config.section import Section


class PhysicsSettings(Section):
    """What happens in the columns between steps."""

    suite: str | None = None
    """`driver/settings.py` adds the choices, and the tables that the processes declare."""
    sea: SeaSettings = SeaSettings()
