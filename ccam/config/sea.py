"""Settings for sea temperature and ice."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ccam.config.hosts import HostFiles
from ccam.config.values import one_of


class SeaSettings(HostFiles):
    """Where sea temperature and ice come from. With no keys, the run chooses and says so."""

    temperature: float | None = Field(
        default=None, description="One temperature in kelvin, for all the sea", ge=250, le=330
    )
    source: Annotated[str, one_of("host", "climatology")] | None = Field(
        default=None,
        description="In place of `files`, or outside regional ones",
        title="[chosen by the run](sea.md)",
    )
    climatology: Annotated[str, one_of("woa", "oisst")] | None = Field(
        default=None,
        description="Which [bundled one](sea.md) serves",
        title="`oisst` under the `climate` suite, or else `woa`",
    )
    lakes: bool = Field(
        default=True, description="Give [inland water](sea.md#lakes) a temperature of its own"
    )
    warming: float = Field(
        default=0.0,
        description="Kelvin to [add to open water](sea.md#a-warmer-sea), from any source",
        ge=-20,
        le=20,
    )
    first_month: int | None = Field(
        default=None,
        description="Take twelve records as a climatology that begins with this month",
        ge=1,
        le=12,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_together("files", "temperature")
        self._refuse_together("temperature", "source")
        return self
