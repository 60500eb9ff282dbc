"""Reading a host's levels on its own cells, checked, with nothing taken from below its ground."""

from collections.abc import Iterator

import numpy as np

from ccam.atmosphere.clock import format_date
from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT
from ccam.constants import GRAVITY, P0, R_DRY
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.catalogue import Host
from ccam.io.host.level_order import upside_down
from ccam.io.host.quantities import HUMIDITIES
from ccam.io.host.series import OpenFiles, Slab
from ccam.io.host.sharing import SharedReading
from ccam.kernels.arrays import Array

_ALWAYS_ABOVE_GROUND = 0.45 * P0
_MASKING_MARGIN = 0.07 * P0  # a mean is masked wherever the ground ever rose above its level


class SlabReader:
    def __init__(
        self, host: Host, stamp: int | None, files: OpenFiles, shared: SharedReading
    ) -> None:
        self._host, self._stamp, self._files = host, stamp, files
        self._shared, self._cells = shared, shared.cells
        self._surface = host.first_of("ps", "lnsp")
        self._ground: dict[Grid, Array] = {}
        self._own_ground: dict[Grid | None, Array | float] = {}
        self._surfaces: dict[str, Array] = {}

    def levels(self, key: str) -> Iterator[tuple[Slab, Array]]:
        """Yield the levels from the top, on the host's cells.

        What is missing or underground is continued from the level above: hosts fill the ground
        in many ways, and their neighbours' values must not be mixed with that.
        """
        above: tuple[Slab, Array] | None = None
        temperatures = dict(self._temperatures()) if key == "zg" else {}
        missing_above = np.zeros(0, bool)
        medians: dict[int, float] = {}
        slabs = self._host.slabs(key, self._stamp, self._files)
        readings = self._shared.read(slabs, self._files)
        for number, (slab, (values, bits, median)) in enumerate(zip(slabs, readings, strict=True)):
            level, grid = slab.level, slab.series.grid
            assert grid is not None
            missing = (
                np.zeros(1, bool) if bits is None else np.unpackbits(bits, count=grid.size) > 0
            )
            if missing.all() and key in HUMIDITIES:
                continue
            near_ground = above and level.is_isobaric and level.a > _ALWAYS_ABOVE_GROUND
            if missing.any() and not (near_ground and self._may_be_buried(slab, missing)):
                raise self._gap(slab)
            above = above if above and above[0].series.grid is grid else None
            if above and self._surface is None and np.any(missing_above & ~missing):
                raise self._gap(above[0])  # no air lies under the ground
            missing_above = missing
            if above and near_ground:
                hidden = np.isnan(values) | self._underground(grid, level.a)
                if hidden.any():
                    values = np.where(hidden, _continued(key, above, level.a, temperatures), values)
            slab.series.check_range(values, self._where(slab))
            above = (slab, values)
            if median is not None:
                medians[number] = median
            yield above
        # The first time has been tested already, but a later file may differ from it.
        objection = upside_down(key, [slabs[k] for k in medians], [*medians.values()], self.when())
        if objection and self._host.settings.cross_check:
            raise InputError(
                f"{objection} If it is right, set {self._host.key}.cross_check = false."
            )

    def _gap(self, slab: Slab) -> InputError:
        return InputError(
            f"{slab.series} has missing values above the ground{self._where(slab)}. "
            "Fetch the file again, or leave that level out."
        )

    def _may_be_buried(self, slab: Slab, missing: Array) -> bool:
        """Whether the ground can explain a pressure level's missing values."""
        grid, pressure = slab.series.grid, slab.level.a
        if missing.all():
            return pressure > P0
        if not (self._host.settings.cross_check and isinstance(grid, LatLonGrid)):
            return True
        ground = self._ground_pressure(grid)
        if ground is None:  # no more than half the globe is high ground
            return bool(pressure > 0.93 * P0 or missing.mean() < 0.5)
        from scipy.ndimage import minimum_filter

        # Regridding spreads a mask to the neighbouring cells.
        highest = minimum_filter(ground.reshape(len(grid.lat), -1), 5, mode=("nearest", "wrap"))
        return bool(np.all(highest.ravel()[missing] < pressure + _MASKING_MARGIN))

    def _temperatures(self) -> Iterator[tuple[tuple[Grid | None, float], Array]]:
        for slab, values in self.levels("ta"):
            if slab.level.a > 0.5 * _ALWAYS_ABOVE_GROUND:
                yield (slab.series.grid, slab.level.a), values.astype(np.float32)

    def _underground(self, grid: Grid | None, pressure: float) -> Array | bool:
        """Mark the cells where a pressure is below the host's ground, if that is known."""
        if grid not in self._own_ground:
            ground = self._ground_pressure(grid)
            self._own_ground[grid] = np.inf if ground is None else ground[self._cells(grid)]
        return pressure > self._own_ground[grid]

    def _ground_pressure(self, grid: Grid | None) -> Array | None:
        """Return the host's surface pressure on all the cells of one of its grids."""
        if self._surface is None or grid is None:
            return None
        if grid not in self._ground:
            slab = self._host.slabs(self._surface, self._stamp, self._files)[0]
            values, own = self.surface(slab), slab.series.grid
            if own is not grid and own is not None:
                values = own.interpolation(grid.centres(np.arange(grid.size))) @ values
            self._ground[grid] = np.exp(values) if self._surface == "lnsp" else values
        return self._ground[grid]

    def surface(self, slab: Slab) -> Array:
        """Return a field of the surface on all the host's cells."""
        if slab.series.quantity in self._surfaces:
            return self._surfaces[slab.series.quantity]
        values = self._shared.read_whole(slab, self._files)
        if slab.series.quantity == "orog" and self._surface:
            values = np.nan_to_num(values)  # the sea, as surface pressure has confirmed
        if np.isnan(values).any():
            raise InputError(
                f"{slab.series} has missing values{self._where(slab)}. Fetch it again."
            )
        slab.series.check_range(values, self._where(slab))
        self._surfaces[slab.series.quantity] = values
        return values

    def when(self) -> str:
        return "" if self._stamp is None else f" on {format_date(self._host.date(self._stamp))}"

    def _where(self, slab: Slab) -> str:
        return f" at {slab.level}" * bool(slab.series.levels) + self.when()


def _continued(
    key: str,
    above: tuple[Slab, Array],
    pressure: float,
    temperatures: dict[tuple[Grid | None, float], Array],
) -> Array:
    """Carry a level down to a greater pressure, through air with the standard lapse rate."""
    slab, values = above
    warming = (pressure / slab.level.a) ** LAPSE_EXPONENT
    if key == "ta":
        return values * warming
    if key == "zg":
        standard = 288.0 * (slab.level.a / P0) ** LAPSE_EXPONENT
        temperature = temperatures.get((slab.series.grid, slab.level.a), standard)
        return values - R_DRY / (GRAVITY * LAPSE_EXPONENT) * temperature * (warming - 1.0)
    return values
