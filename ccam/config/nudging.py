"""Settings for nudging."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ccam.config.hosts import HostFiles
from ccam.config.section import Fraction
from ccam.config.values import (
    ONE_OR_MORE,
    Seconds,
    one_of,
)

NUDGED = ("wind", "temperature", "humidity", "pressure")


class NudgingSettings(HostFiles):
    """Drawing the run towards a host. Without this table there is no nudging. `files` defaults to
    `initial.files`.
    """

    method: Annotated[str, one_of("global", "far-field", "scale-selective")] = Field(
        default="global", description="See [Downscaling](downscaling.md#nudging)"
    )
    variables: Annotated[list[Annotated[str, one_of(*NUDGED)]], ONE_OR_MORE] = Field(
        default=["wind"], description="What is nudged", min_length=1
    )
    efolding: Seconds | None = Field(
        default=None,
        description="Time in which a difference falls by a factor e",
        title="`48h`; `24h` for far-field; full strength for scale-selective",
    )
    sigma_range: tuple[Fraction, Fraction] = Field(
        default=(0.0, 0.9), description="The levels nudged. It fades in over 0.05 at each end"
    )
    length_km: float | None = Field(
        default=None,
        description="The cut-off of scale-selective nudging",
        title="panel 1's width, at most 1500",
        ge=100,
        le=10_000,
    )
    every: Seconds | None = Field(
        default=None, description="How often it acts", title="each step; `1h` for scale-selective"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sigma_range[0] == self.sigma_range[1]:
            raise ValueError("sigma_range is empty: give the top and the bottom, such as [0, 0.9]")
        if self.length_km and self.method != "scale-selective":
            raise ValueError('length_km needs method = "scale-selective"')
        return self
