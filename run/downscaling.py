"""The perfect-model test of downscaling.

A C96 run is the truth. Averaged to 5°, it is the host of a stretched run whose fine panel has
the truth's spacing. Does that run come closer to the truth than the interpolated host does?
"""

from functools import partial

import numpy as np
from common import OUTPUT, main, start
from netCDF4 import Dataset

from ccam.arrays import Array
from ccam.constants import DAY
from ccam.grid.latlon import LatLonGrid

LENGTH, SPIN_UP_DAYS = "time.duration=8d", 1
REGIONS = {"australia": (112, 156, -44, -10), "south-america": (285, 325, -40, -5)}
DAILY = 'mean = true, variables = ["pr", "ta"], pressure_levels = 850'


def _stream(name: str, region: str) -> str:
    return f"output.{name}={{ {DAILY}, resolution = 1, bounds = {list(REGIONS[region])} }}"


def truth() -> None:
    coarse = (f"output.coarse={{ {DAILY}, resolution = 5 }}", "output.host.resolution=5")
    regions = (_stream(region, region) for region in REGIONS)
    start("global-host", LENGTH, "grid.n=96", *regions, *coarse, writes="truth").run()


def nested(name: str) -> None:
    west, east, south, north = REGIONS[name]
    centre = (f"grid.lon={(west + east) / 2}", f"grid.lat={(south + north) / 2}")
    host, grid = f"nudging.files={OUTPUT}/truth/host.nc", ("grid.n=48", "grid.stretch=2", *centre)
    start("downscale", LENGTH, *grid, host, _stream("daily", name), writes=name).run()

    region = LatLonGrid.regular(1, REGIONS[name])
    cells = np.arange(region.size)
    weights = region.areas(cells) / region.areas(cells).sum()
    to_region = LatLonGrid.regular(5).interpolation(region.centres(cells), cubic=True)
    for key, title, scale in (("pr", "rain (mm/day)", DAY), ("ta", "850 hPa temperature (K)", 1)):
        true = _read(f"truth/{name}", key)
        rivals = {
            "host": _read("truth/coarse", key) @ to_region.T,
            "nested": _read(f"{name}/daily", key),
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
    main(__doc__, {"truth": truth} | {name: partial(nested, name) for name in REGIONS})
