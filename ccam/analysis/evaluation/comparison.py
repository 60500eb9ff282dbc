"""One set of observations beside the run and its host, at the same sites and in the same months."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccam.analysis.evaluation.climatology import CYCLE_STEP, EXTREMES_STEP, climatology
from ccam.analysis.evaluation.period import Period, Stream, common_period
from ccam.analysis.evaluation.placing import Bounds, choose_sites, place
from ccam.constants import DAY, LAPSE_RATE
from ccam.errors import InputError
from ccam.io.observed.series import Source
from ccam.kernels.arrays import Array

ROLES = ("observed", "run", "host")
TEMPERATURES = ("tas", "tasmax", "tasmin")
_ANY = np.inf
# The quantities that each statistic can be made from, and the longest step that each may have.
_MADE_FROM: dict[str, dict[str, float]] = {
    "pr": {"pr": _ANY},
    "wet_days": {"wet_days": _ANY, "pr": DAY},
    "rain frequency": {"pr": DAY},
    "rain amount": {"pr": DAY},
    "pr cycle": {"pr": CYCLE_STEP},
    "tas": {"tas": _ANY},
    "tas cycle": {"tas": CYCLE_STEP},
    "tasmax": {"tasmax": _ANY, "tas": EXTREMES_STEP},
    "tasmin": {"tasmin": _ANY, "tas": EXTREMES_STEP},
    "dtr": {"dtr": _ANY},
}


@dataclass(frozen=True)
class Choices:
    bounds: Bounds | None = None
    span: tuple[int, int] | None = None
    """The first and the last of the run's days to use."""
    any_year: bool = False


class Matched(NamedTuple):
    """A statistic for each of the `ROLES` that has it, with NaN wherever any lacks a value."""

    values: Array
    """Shaped (role, month or hour or class, site)."""
    period: Period
    streams: list[list[Stream]]


class Comparison:
    def __init__(
        self, observed: Source, run: Source, host: Source | None, choices: Choices
    ) -> None:
        self.sources = [observed, run] + ([host] if host else [])
        self._choices = choices
        self._known: dict[tuple[Stream, bytes], dict[str, Array]] = {}

        self.sites, chosen = choose_sites(observed.sites, run.sites, choices.bounds)
        self.prefers_land = bool(observed.sites.names) and all(
            source.sites.land is not None or source.sites.names for source in self.sources[1:]
        )
        for source in self.sources:
            if len(chosen):
                chosen = chosen[place(source.sites, self.sites, chosen, False).reaches]
            if not len(chosen):
                raise InputError(self._why_apart(source))
        self.chosen = chosen
        """Which of the sites are compared."""
        self.lon, self.lat = self.sites.lon[chosen], self.sites.lat[chosen]
        self.weights = np.ones(len(chosen)) if self.sites.names else self.sites.areas[chosen]
        self.placings = [
            place(s.sites, self.sites, chosen, self.prefers_land) for s in self.sources
        ]
        self.height, self._warming = self._heights()

    def _why_apart(self, source: Source) -> str:
        what = "station" if self.sources[0].sites.names else "cell"
        where = "--bounds and " * bool(self._choices.bounds)
        other = self.sources[1] if source is self.sources[0] else source
        where += "2 km of a point" if other.sites.names else "the region"
        return (
            f"{self.sources[0].files[0]}: has no {what} within {where} of {other.files[0]}. "
            "Check the signs and the order of longitude and latitude, or give other --bounds."
        )

    def _heights(self) -> tuple[Array, list[Array]]:
        """Return the sites' heights, and what moves each source's temperatures there."""
        heights = [
            np.full(len(self.lon), np.nan) if s.sites.height is None else p(s.sites.height[p.sites])
            for s, p in zip(self.sources, self.placings, strict=True)
        ]
        height = np.where(np.isfinite(heights[0]), heights[0], heights[1])
        can_move = np.isfinite(heights[1:]).all(axis=0)
        self.unknown_heights = int((np.isnan(heights[0]) & can_move).sum())
        self.moves_temperatures = bool(can_move.any())
        moves = [np.where(can_move, LAPSE_RATE * (each - height), 0.0) for each in heights[1:]]
        return height, [np.zeros(len(height)), *moves]

    def matched(self, statistic: str) -> Matched | None:
        """Return None unless the observations and the run both have it."""
        streams = [streams_for(source, statistic) for source in self.sources]
        streams = streams if streams[-1] else streams[:2]
        if not all(streams):
            return None
        period = common_period(streams, self._choices.span, self._choices.any_year)
        if period is None:
            return None
        each = [self._values(role, statistic, period) for role in range(len(streams))]
        values = np.array(np.broadcast_arrays(*each))
        values[:, np.isnan(values).any(axis=0)] = np.nan
        return Matched(values, period, streams) if np.isfinite(values).any() else None

    def forget(self) -> None:
        """Free the climatologies that have been read."""
        self._known.clear()

    def _values(self, role: int, statistic: str, period: Period) -> Array:
        source, days = self.sources[role], period.days[role]
        if statistic == "dtr" and not source.streams("dtr"):
            return self._values(role, "tasmax", period) - self._values(role, "tasmin", period)
        values = np.full((1, len(self.lon)), np.nan, np.float32)
        for stream in streams_for(source, statistic):  # each fills the gaps of those before it
            if (key := (stream, days.tobytes())) not in self._known:
                placing = self.placings[role]
                self._known[key] = climatology(stream, days, placing, self.lon, source.notes)
            values = np.where(np.isnan(values), self._known[key].get(statistic, values), values)
            if np.isfinite(values[period.months] if len(values) == 12 else values).all():
                break
        if len(values) == 12:
            values[~np.isin(np.arange(12), period.months)] = np.nan
        return values + self._warming[role].astype("f4") if statistic in TEMPERATURES else values


def streams_for(source: Source, statistic: str) -> list[Stream]:
    if statistic == "dtr" and not source.streams("dtr"):
        highs, lows = streams_for(source, "tasmax"), streams_for(source, "tasmin")
        return highs + lows if highs and lows else []
    return [
        stream
        for quantity, longest in _MADE_FROM[statistic].items()
        for stream in source.streams(quantity)
        if stream[0].times.step <= longest
    ]
