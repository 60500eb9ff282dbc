"""`[physics.gases]`: what the air holds besides water."""

import re
from typing import Annotated, Any

from pydantic import Field, field_validator

from ccam.config.section import Section
from ccam.config.values import FileNames, one_of

SCENARIOS = ("ssp119", "ssp126", "ssp245", "ssp370", "ssp434", "ssp460", "ssp534-over", "ssp585")

UNITS = {"co2": "ppm", "ch4": "ppb", "n2o": "ppb", "cfc11": "ppt", "cfc12": "ppt"}
MOLE_FRACTIONS = {"ppm": 1e-6, "ppb": 1e-9, "ppt": 1e-12}
LEAST = 5.0  # of any gas in its own units, unless it is absent
MOST = {"co2": 10_000, "ch4": 20_000, "n2o": 5_000, "cfc11": 20_000, "cfc12": 10_000}


def _amount(gas: str, description: str) -> Any:
    return Field(default=None, title="the scenario's", description=description, ge=0, le=MOST[gas])


class GasSettings(Section):
    """The greenhouse gases of the `climate` suite. A gas given as a number stays fixed."""

    scenario: Annotated[str, one_of(*SCENARIOS)] = Field(
        default="ssp245", description="What the gases follow after 2014, where observations end"
    )
    year: int | None = Field(
        default=None,
        title="the run's date",
        description="Hold the scenario's gases at those of this year",
        ge=1750,
        le=2300,
    )
    co2: float | None = _amount("co2", "Carbon dioxide, in ppm")
    ch4: float | None = _amount("ch4", "Methane, in ppb")
    n2o: float | None = _amount("n2o", "Nitrous oxide, in ppb")
    cfc11: float | None = _amount(
        "cfc11", "All halocarbons but CFC-12, as the CFC-11 that would force as much, in ppt"
    )
    cfc12: float | None = _amount("cfc12", "CFC-12, in ppt")
    files: FileNames = Field(
        default=[],
        description="Your own ozone, or global means of these gases, as input4MIPs gives them",
    )

    @field_validator("scenario", mode="before")
    @classmethod
    def _as_papers_write_it(cls, value: Any) -> Any:
        """Take "SSP3-7.0" too."""
        return re.sub(r"(\d)-(\d)\.(\d)", r"\1\2\3", value) if isinstance(value, str) else value

    @field_validator(*UNITS)
    @classmethod
    def _in_its_own_units(cls, value: float | None, info: Any) -> float | None:
        if value and value < LEAST:
            units = UNITS[info.field_name]
            raise ValueError(f"is too small to be in {units}. Give it in {units}, or 0 for none")
        return value
