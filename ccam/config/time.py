"""Settings for the clock."""

from typing import Annotated

from pydantic import Field

from ccam.atmosphere.clock import CALENDARS, Period
from ccam.config.section import Section
from ccam.config.values import (
    Date,
    Interval,
    Seconds,
    one_of,
)
from ccam.constants import DAY


class TimeSettings(Section):
    """The clock."""

    start: Date | None = Field(
        default=None,
        description="Between two host times, they are interpolated",
        title="the first time in the initial files, or 2000-01-01",
    )
    duration: Interval = Field(default=Period(0, 2 * DAY), description="A whole number of steps")
    step: Seconds | None = Field(
        default=None,
        description="The default is shortened to divide an hour and every interval",
        title="20 s per km of panel 1's spacing, or 20 minutes at T42; at most `30min`",
    )
    calendar: Annotated[str, one_of(*CALENDARS)] | None = Field(
        default=None, description="Under its CF name", title="the host's, or `standard`"
    )
