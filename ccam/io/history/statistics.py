"""Means, sums and extremes over the steps between two records."""

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.constants import DAY
from ccam.kernels.arrays import Array
from ccam.kernels.threads import Part, share, threaded

_HOUR = 3600


class Statistic:
    """Gathers one field at the end of every step.

    A flux is already a mean over its step. Anything else is a value at an instant, so its mean
    follows the trapezium rule, and its extremes include both ends of the window.
    """

    def __init__(self, method: str, is_flux: bool, initial: Array) -> None:
        self.method, self._is_flux = method, is_flux
        self.latest = np.array(initial, np.float64, order="C")
        self.running = self.latest.copy()
        self.steps = 0

    def add(self, values: Array) -> None:
        if not self.steps:
            self.running[...] = (
                0.0 if self.method == "mean" else values if self._is_flux else self.latest
            )
        if self.method != "mean":
            (np.maximum if self.method == "maximum" else np.minimum)(
                self.running, values, out=self.running
            )
            self.latest[...] = values
        else:
            flat = (
                np.ascontiguousarray(values).reshape(-1),
                self.latest.reshape(-1),
                self.running.reshape(-1),
            )
            _add_to_mean(1.0 if self._is_flux else 0.5, *flat)
        self.steps += 1

    def take(self) -> Array:
        """Return the statistic, and begin the next window."""
        steps, self.steps = self.steps, 0
        return self.running / max(steps, 1) if self.method == "mean" else self.running

    def arrays(self) -> dict[str, Array]:
        return {"latest": self.latest, "running": self.running}

    def resume(self, clock: Clock, begin: int) -> None:
        """Count the steps that the arrays hold, in a window that began so many seconds in."""
        self.steps = (clock.elapsed - begin) // clock.step


class Sum(Statistic):
    """The integral in time of what holds throughout each step."""

    def __init__(self, initial: Array, clock: Clock) -> None:
        super().__init__("mean", True, initial)
        self._step = clock.step

    def take(self) -> Array:
        return self.steps * self._step * super().take()


class HourlyMaximum(Statistic):
    """The largest mean of a flux over an hour of the clock. A part of an hour counts as it is."""

    def __init__(self, initial: Array, clock: Clock) -> None:
        super().__init__("maximum", True, np.zeros(initial.shape))
        self._clock, self._hour = clock, self.latest

    def add(self, values: Array) -> None:
        clock = self._clock
        end = clock.elapsed + 60 * clock.start.minute + clock.start.second
        for hour in range((end - clock.step) // _HOUR * _HOUR, end, _HOUR):
            self._hour += values * ((min(end, hour + _HOUR) - max(end - clock.step, hour)) / _HOUR)
            np.maximum(self.running, self._hour, out=self.running)
            if hour + _HOUR <= end:
                self._hour[...] = 0.0

    def take(self) -> Array:
        largest, self.running[...] = self.running.copy(), 0.0
        return largest


class MeanOfDays:
    """The mean of each day's extreme or sum. A partial first day counts only when it is alone."""

    def __init__(self, day: Statistic, clock: Clock, midnight: int) -> None:
        """The first whole day begins `midnight` seconds into the run."""
        self._day, self._clock, self._midnight = day, clock, midnight
        self._total, self._days = np.zeros_like(day.running), 0

    def add(self, values: Array) -> None:
        self._day.add(values)
        days, seconds = divmod(self._clock.elapsed - self._midnight, DAY)
        if not seconds:
            extreme = self._day.take()
            if days:
                self._total += extreme
                self._days += 1

    def take(self) -> Array:
        days, self._days = self._days, 0
        mean = self._total / days if days else self._day.take()
        self._total[...] = 0.0
        return mean

    def arrays(self) -> dict[str, Array]:
        return self._day.arrays() | {"total": self._total}

    def resume(self, clock: Clock, begin: int) -> None:
        today = max(clock.elapsed - (clock.elapsed - self._midnight) % DAY, 0)
        self._day.resume(clock, today)
        self._days = max(today - begin, 0) // DAY


@threaded
def _add_to_mean(part: Part, weight: float, values: Array, latest: Array, running: Array) -> None:
    """`weight` is that of the step's end, against its start."""
    for place in share(part, len(values)):
        at = np.uint64(place)
        earlier = (1.0 - weight) * latest[at] if weight < 1.0 else 0.0
        running[at] += earlier + weight * values[at]
        latest[at] = values[at]
