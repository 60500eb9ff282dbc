"""Settings for replaying a host's weather in a changed climate."""

from typing import Self

from pydantic import model_validator

from ccam.config.hosts import HostFiles


class ClimateChangeSettings(HostFiles):
    """Files of [monthly differences](scenarios.md#past-weather-in-a-warmer-world), to add to the
    first state, the nudging host and the sea.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.files:
            raise ValueError("needs files: those of the future's monthly means less the past's")
        return self
