"""Soil and snow from the monthly means of a long run of this model."""

from pathlib import Path

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam import data
from ccam.atmosphere.land import LandState, between_months
from ccam.grid import sphere
from ccam.io.boundary.land_surface.start import Samples

LAND_START = Path(data.__file__).with_name("land_start.nc")


def read_spun_up(path: Path, date: cftime.datetime) -> Samples:
    """Read a file of `tools/make_land_start.py`."""
    with Dataset(path) as file:
        file.set_auto_mask(False)
        lon, lat, height, depths = (
            np.array(file[name][:], float) for name in ("lon", "lat", "orog", "depth")
        )
        temperature, wetness, snow = (
            between_months(np.array(file[name][:], float), date)
            for name in ("tsl", "soil_wetness", "snw")
        )
        values = LandState(depths, temperature.T, wetness.T, snow)
        return Samples(sphere.to_vector(lon, lat), height, float(file.spacing), values)
