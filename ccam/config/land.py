"""Settings for the land surface of the `climate` suite."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ccam.config.section import Section
from ccam.config.values import FileName, FileNames, one_of


class LandSettings(Section):
    """The [land](physics/surface.md) of the `climate` suite. Files replace the bundled maps."""

    start: Annotated[str, one_of("host", "climatology")] | None = Field(
        default=None,
        description="Where soil and snow start from",
        title="the initial files, if they have soil",
    )
    earlier_run: FileName | None = Field(
        default=None,
        description="Or from a checkpoint on any grid; from a run's folder, the nearest in season",
    )
    cover: FileNames = Field(default=[], description="Land cover, in IGBP or ESA CCI classes")
    albedo: FileNames = Field(default=[], description="The land's albedo without snow")
    sand: FileNames = Field(default=[], description="The soil's share of sand, by mass")
    clay: FileNames = Field(default=[], description="Its share of clay")
    leaf_area: FileNames = Field(default=[], description="Leaf area index in twelve months")
    stomatal_resistance: float = Field(
        default=1.0, gt=0, description="A factor on the least resistance of every kind of leaf."
    )
    fresh_snow_albedo: float = Field(
        default=0.84, ge=0.7, le=0.9, description="The albedo of new snow, on land and on sea ice."
    )
    runoff_shape: float = Field(
        default=0.15,
        ge=0,
        le=1,
        description="With more, a larger part of moist ground sheds its rain.",
    )
    most_stable: float = Field(
        default=0.7,
        ge=0.1,
        le=50,
        description="The largest z/L. With less, calm nights are warmer.",
    )
    leads: float = Field(
        default=0.02, ge=0, le=0.1, description="The least share of open water in pack ice."
    )
    lake_depth: float = Field(
        default=10.0, ge=1, le=100, description="The depth of a lake's mixed water, in metres."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_together("start", "earlier_run")
        if bool(self.sand) != bool(self.clay):
            raise ValueError("give both sand and clay, or neither")
        return self
