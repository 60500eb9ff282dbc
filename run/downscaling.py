"""The perfect-model test of downscaling.

A C96 run is the truth. Averaged to 5°, it is the host of a stretched run whose fine panel has
the truth's spacing. Does that run come closer to the truth than the interpolated host does?
"""

import numpy as np
from common import OUTPUT, main, start
from netCDF4 import Dataset

from ccam.arrays import Array
from ccam.constants import DAY
from ccam.grid.latlon import LatLonGrid

LENGTH, SPIN_UP_DAYS = "time.duration=8d", 1
BOUNDS = (112, 156, -44, -10)
DAILY = 'mean = true, variables = ["pr", "ta"], pressure_levels = 850'
REGION = f"output.daily={{ {DAILY}, resolution = 1, bounds = {list(BOUNDS)} }}"


def truth() -> None:
    coarse = (f"output.coarse={{ {DAILY}, resolution = 5 }}", "output.host.resolution=5")
    start("global-host", LENGTH, "grid.n=96", REGION, *coarse, writes="truth").run()


def nested() -> None:
    grid = ("grid.n=48", "grid.lon=135", "grid.lat=-27", "grid.stretch=2")
    host = f"nudging.files={OUTPUT}/truth/host.nc"
    start("downscale", LENGTH, *grid, host, REGION, writes="nested").run()

    region = LatLonGrid.regular(1, BOUNDS)
    cells = np.arange(region.size)
    weights = region.areas(cells) / region.areas(cells).sum()
    to_region = LatLonGrid.regular(5).interpolation(region.centres(cells), cubic=True)
    for name, title, scale in (("pr", "rain (mm/day)", DAY), ("ta", "850 hPa temperature (K)", 1)):
        true = _read("truth/daily", name)
        rivals = {
            "host": _read("truth/coarse", name) @ to_region.T,
            "nested": _read("nested/daily", name),
        }
        for rival, values in rivals.items():
            error = scale * (np.maximum(values, 0.0) - true)
            daily, mean = (np.sqrt(np.mean(e**2 @ weights)) for e in (error, error.mean(axis=0)))
            print(f"{title}, {rival}: rms error {mean:.3f} in the mean, {daily:.3f} day by day")


def _read(file: str, name: str) -> Array:
    with Dataset(OUTPUT / f"{file}.nc") as dataset:
        values = np.array(dataset[name][SPIN_UP_DAYS:])
    return values.reshape(len(values), -1)


if __name__ == "__main__":
    main(__doc__, {"truth": truth, "nested": nested})
