"""Settings for the first state and its tracers."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ccam.config.hosts import HostFiles
from ccam.config.section import Latitude, Longitude, Section
from ccam.config.values import (
    one_of,
)

CASES = (
    "real-weather",
    "baroclinic-wave",
    "baroclinic-steady",
    "held-suarez",
    "moist-held-suarez",
    "rest",
    "isothermal",
    "mountain-rest",
    "mountain-wave",
    "deformational-flow",
    "tropical-cyclone",
    "gravity-wave",
    "lee-waves",
    "trapped-waves",
    "supercell",
)


class InitialSettings(HostFiles):
    """The first state: give `files` or a `case`. With neither, it comes from the nudging files, or
    else from `real-weather`.
    """

    case: Annotated[str, one_of(*CASES)] | None = Field(
        default=None, description="One of the [built-in states](commands.md#cases)"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_together("files", "case")
        if "files" in self.model_fields_set and not self.files and not self.case:
            raise ValueError("files is empty: name a file, or give a case")
        return self


class TracerSettings(Section):
    """Each table adds a passive tracer, which is written to output under its name.

    Water vapour is the tracer `hus`, present whenever the input or the physics has moisture.
    """

    value: float = Field(
        default=1.0, description="Mass fraction: everywhere, or at the bell's centre", ge=0
    )
    radius_km: float | None = Field(
        default=None, description="Makes the tracer a cosine bell, the same at every level", gt=0
    )
    lon: Longitude = Field(default=0.0, description="Longitude of the bell's centre")
    lat: Latitude = Field(default=0.0, description="Its latitude")
    background: float = Field(default=0.0, description="Mass fraction outside the bell", ge=0)
