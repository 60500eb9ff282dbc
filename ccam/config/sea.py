"""Settings for sea temperature and ice."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ccam.config.hosts import HostFiles
from ccam.config.values import one_of

OISST_YEARS = (1991, 2020)

_OF_FILES = {"names", "units", "select", "stamped", "first_month"}

Year = Annotated[int, Field(ge=1, le=9999)]


class SeaFiles(HostFiles):
    """Files of sea temperature and ice."""

    first_month: int | None = Field(
        default=None,
        description="Take twelve records as a climatology that begins with this month",
        ge=1,
        le=12,
    )


class ObservedSea(SeaFiles):
    """The sea as it was in those years. Without `files`, it is the bundled OISST climatology."""


class BiasSettings(SeaFiles):
    """With this table, the sea is [corrected](scenarios.md#correcting-the-sea) for its monthly
    bias. `files` hold the same model's sea in the base years, if the run's own files do not.
    """

    years: tuple[Year, Year] = Field(
        default=OISST_YEARS, description="The first and last of the base years"
    )
    observed: ObservedSea = ObservedSea()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.files and (unused := self.model_fields_set & _OF_FILES):
            raise ValueError(f"{min(unused)} needs files, since it says how to read them")
        if self.years[0] > self.years[1]:
            raise ValueError("years should give the first and then the last, as in [1991, 2020]")
        return self


class SeaSettings(SeaFiles):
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
    bias: BiasSettings | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_together("files", "temperature")
        self._refuse_together("temperature", "source")
        self._refuse_together("temperature", "bias")
        return self
