"""Settings that say which files of another model to read, and how."""

from typing import Annotated, Any

from pydantic import Field

from ccam.config.section import Section
from ccam.config.values import FileName, FileNames, one_of


class HostFiles(Section):
    """Files of another model or a reanalysis, and corrections to what is guessed of them."""

    files: FileNames = Field(
        default=[], description="Names or patterns of netCDF or GRIB files, or Zarr stores"
    )
    levels: FileName | None = Field(
        default=None,
        description="A [table](input.md#level-tables) of hybrid coefficients that the files lack",
    )
    names: dict[str, str] = Field(
        default={}, description="[Which variable or axis is which](input.md#overrides)"
    )
    units: dict[str, str] = Field(default={}, description="Units in place of the files' own")
    select: dict[str, Annotated[int, Field(ge=0)]] = Field(
        default={}, description="An index along each extra dimension, such as an ensemble's"
    )
    stamped: Annotated[str, one_of("start", "middle", "end")] | None = Field(
        default=None,
        description="Where in its period each mean of the sea is dated, if it has no time bounds",
        title="[judged from the dates](input.md#times)",
    )
    level_one: Annotated[str, one_of("top", "ground")] | None = Field(
        default=None,
        description="From which end numbered model levels are counted",
        title="[judged from temperature](input.md#level-tables)",
    )
    cross_check: bool = Field(
        default=True,
        description="Refuse files that [defy physics](input.md#cross-checks)",
    )

    def reading(self) -> dict[str, Any]:
        """Return just the keys that say which files to read, and how."""
        return self.model_dump(include=set(HostFiles.model_fields))
