"""Means and extremes over the steps between two records."""

import numpy as np

from ccam.arrays import Array


class Statistic:
    """Gathers one field at the end of every step.

    A flux is already a mean over its step. Anything else is a value at an instant, so its mean
    follows the trapezium rule, and its extremes include both ends of the window.
    """

    def __init__(self, method: str, is_flux: bool, initial: Array) -> None:
        self.method, self._is_flux = method, is_flux
        self._latest = np.array(initial, np.float64)
        self._running = self._latest.copy()
        self._steps = 0

    def add(self, values: Array) -> None:
        if self.method == "mean":
            step_mean = values if self._is_flux else 0.5 * (self._latest + values)
            self._running = self._running + step_mean if self._steps else step_mean.astype(float)
        else:
            so_far = self._running if self._steps else values if self._is_flux else self._latest
            self._running = (np.maximum if self.method == "maximum" else np.minimum)(so_far, values)
        self._latest[...] = values
        self._steps += 1

    def take(self) -> Array:
        """Return the statistic, and begin the next window."""
        steps, self._steps = self._steps, 0
        return self._running / max(steps, 1) if self.method == "mean" else self._running
