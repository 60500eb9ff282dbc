"""The well-mixed greenhouse gases through the years, and ozone through the seasons."""

from collections.abc import Mapping
from typing import ClassVar

import cftime
import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.composition import GasFiles, OzoneSource, decimal_year
from ccam.atmosphere.process import Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Variable
from ccam.config.gases import MOLE_FRACTIONS, SCENARIOS, UNITS, GasSettings
from ccam.kernels.arrays import Array
from ccam.physics.radiation.profiles import NITROGEN, OXYGEN, WELL_MIXED


class ZonalOzone:
    """A monthly climatology of mole fractions, which is linear between the months' middles."""

    def __init__(self, table: Mapping[str, Array], lat: Array) -> None:
        self.pressure, self._months = table["plev"].astype(float), table["ozone"]
        rows = np.interp(lat, table["lat"], np.arange(len(table["lat"])))
        self._south = np.minimum(rows.astype(int), len(table["lat"]) - 2)
        self._weight = (rows - self._south).astype(np.float32)[:, None]

    def at(self, date: cftime.datetime) -> Array:
        month, weight = divmod(12.0 * (decimal_year(date) % 1.0) - 0.5, 1.0)
        before, after = self._months[int(month)], self._months[(int(month) + 1) % 12]
        zonal = before + weight * (after - before)
        return zonal[self._south] + self._weight * np.diff(zonal, axis=0)[self._south]


class Composition:
    """What the radiation asks about the air."""

    def __init__(self, settings: GasSettings, state: State, sources: Sources) -> None:
        self._settings, self._table = settings, sources.inputs["gases.nc"]
        self._series, ozone = sources.inputs.get("gas files", GasFiles())
        self.ozone: OzoneSource = ozone or ZonalOzone(sources.inputs["ozone.nc"], state.columns.lat)

    def amount(self, gas: str, date: cftime.datetime) -> float:
        """Return it in the units of its setting. Beyond the table, the nearest year's holds."""
        settings = self._settings
        if (fixed := getattr(settings, gas)) is not None:
            return float(fixed)
        if gas in self._series:
            return float(np.interp(decimal_year(date), *self._series[gas]))
        year = settings.year or decimal_year(date) - 0.5  # a year's mean is at its middle
        means = self._table[gas][SCENARIOS.index(settings.scenario)]
        return float(np.interp(year, self._table["year"], means))

    def well_mixed(self, date: cftime.datetime) -> list[float]:
        """Return mole fractions, in the order that the solvers take them."""
        named = {gas: MOLE_FRACTIONS[unit] * self.amount(gas, date) for gas, unit in UNITS.items()}
        named |= {"o2": OXYGEN, "n2": NITROGEN}
        return [named[gas] for gas in WELL_MIXED]


def composition(state: State, sources: Sources, settings: GasSettings | None = None) -> Composition:
    return sources.shared("gases", lambda: Composition(settings or GasSettings(), state, sources))


class Gases(Process):
    """Holds the settings of the gases for the radiation, and reports the CO₂ in use."""

    section = ("gases", GasSettings)
    inputs = ("gases.nc", "ozone.nc", "gas files")
    reports: ClassVar = {
        "co2s": Variable("mole_fraction_of_carbon_dioxide_in_air", "Carbon dioxide", "1e-06")
    }

    def __init__(self, settings: GasSettings, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        self._composition = composition(state, sources, settings)
        self.apply(state, clock)

    def apply(self, state: State, clock: Clock) -> None:
        state.diagnostics["co2s"][:] = self._composition.amount("co2", clock.now)
