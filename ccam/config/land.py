"""Settings for the land surface of the `climate` suite."""

from pydantic import Field

from ccam.config.section import Section


class LandSettings(Section):
    """The land of the `climate` suite."""

    stomatal_resistance: float = Field(
        1.0, gt=0, description="A factor on the least resistance of every kind of leaf."
    )
    fresh_snow_albedo: float = Field(
        0.84, ge=0.7, le=0.9, description="The albedo of new snow, on land and on sea ice."
    )
    runoff_shape: float = Field(
        0.15, ge=0, le=1, description="With more, a larger part of moist ground sheds its rain."
    )
