"""Which records of a sea's files stand for a date: dated ones, twelve months, or a single field."""

import cftime
import numpy as np

from ccam.atmosphere.clock import between_months, format_date
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.host import coverage
from ccam.io.host.catalogue import Host, Slab
from ccam.io.host.series import OpenFiles, to_stamp

Period = tuple[cftime.datetime, cftime.datetime]

_BETWEEN_SLICES = 380 * DAY  # files may hold some decades of the past, and some of the future


class Records:
    """A record is known by its stamp if it is dated, and otherwise by its month or by 0."""

    def __init__(self, host: Host, key: str, period: Period, first_month: int | None) -> None:
        coverage.require_sound(host, key)
        self._host, self._key, self._stamps = host, key, None
        series, times = host.series[key], host.times(key)
        every = [Slab(each, time, 0) for each in series for time in range(each.records)]
        self.first = every[0]
        self.months = host.climatology(key)
        """From January, if the files are a climatology."""
        if first_month and len(every) == 12:
            self.months = [every[(month + 1 - first_month) % 12] for month in range(12)]
        self.pace = int(np.median(np.diff(times))) if times is not None and len(times) > 1 else 0
        """The usual seconds between dated records."""
        if self.months or (len(every) if times is None else len(times)) == 1:
            return
        if times is None:
            raise InputError(
                f"{series[0]} has {len(every)} times but no dates, and is not 12 months. "
                'Give its time axis units, such as "days since 2022-01-01".'
            )
        # Each record stands for the half interval on either side of it.
        reach, ends = 0.55 * np.diff(times).max(), np.array([self._stamp(date) for date in period])
        slices = np.split(times, np.flatnonzero(np.diff(times) > _BETWEEN_SLICES) + 1)
        clipped = (np.clip(ends, each[0], each[-1]) for each in slices)
        nearest = min(clipped, key=lambda within: abs(ends - within).sum())
        ends = np.where(abs(ends - nearest) <= min(reach, 17 * DAY), nearest, ends)
        try:
            self._stamps = coverage.times_spanning(host, [key], *ends.tolist())
        except InputError as error:
            hint = " If they are a climatology, set physics.sea.first_month."
            raise InputError(f"{error}{hint * (len(every) == 12)}") from None

    def __str__(self) -> str:
        kind = "monthly" if self.months else "held fixed" if self._stamps is None else "dated"
        return f"{self.first.series} ({kind})"

    def around(self, date: cftime.datetime) -> tuple[list[int], float]:
        """Return the one or two records for a date, and how far it lies towards the last."""
        if self.months:
            return between_months(date)
        if self._stamps is None:
            return [0], 0.0
        stamp = int(np.clip(self._stamp(date), *self._stamps[[0, -1]]))
        index = np.searchsorted(self._stamps, stamp)
        if self._stamps[index] == stamp:
            return [stamp], 0.0
        before, after = self._stamps[index - 1 : index + 1].tolist()
        return [before, after], (stamp - before) / (after - before)

    def slab(self, record: int, files: OpenFiles) -> tuple[Slab, str]:
        """Return a record, and words that place it in a message."""
        if self.months:
            return self.months[record], f" in month {record + 1}"
        if self._stamps is None:
            return self._host.slabs(self._key, None, files)[0], ""
        when = f" on {format_date(self._host.date(record))}"
        return self._host.slabs(self._key, record, files)[0], when

    def _stamp(self, date: cftime.datetime) -> int:
        """On another calendar, a date is as far through the same month."""
        start = cftime.datetime(date.year, date.month, 1, calendar=self._host.date(0).calendar)
        seconds = (date.day - 1) * DAY + date.hour * 3600 + date.minute * 60 + date.second
        return to_stamp(start) + seconds * start.daysinmonth // date.daysinmonth
