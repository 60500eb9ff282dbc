"""Settings for the vertical levels."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ccam.config.section import Section
from ccam.config.values import (
    FileName,
    one_of,
)

FAMILIES = ("A1", "A2", "B", "uniform", "ccm3", "cam3", "csiro9", "climate", "log-pressure")


class LevelSettings(Section):
    """The vertical levels."""

    family: Annotated[str, one_of(*FAMILIES)] = Field(
        default="A1",
        description=(
            "The first three are sigma levels that crowd towards the ground and the top. The last "
            "five are hybrid. See [Levels](levels.md)"
        ),
        title="`A1`, or `climate` under that suite",
    )
    file: FileName | None = Field(
        default=None, description="In place of `family`: [a table](input.md#level-tables)"
    )
    count: int = Field(
        default=18,
        description="Tables, `ccm3` and `cam3` fix their own",
        title="18, or 32 of `climate`",
        ge=4,
        le=200,
    )
    top: float | None = Field(
        default=None,
        description=(
            "Sigma of the highest level, for `A2` and `B`. Beyond 56 levels the default is "
            "0.25/`count`. For `log-pressure`, that of the model's top"
        ),
        title="0.004458",
        gt=0,
        lt=0.5,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file and "family" in self.model_fields_set:
            raise ValueError("give family or file, not both")
        return self
