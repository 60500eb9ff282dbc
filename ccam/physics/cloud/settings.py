"""The constants that may be tuned."""

from typing import NamedTuple

from pydantic import Field

from ccam.config.section import Section


class CloudSettings(Section):
    """Cloud and its precipitation, in the `climate` suite."""

    critical_humidity_surface: float = Field(
        default=0.96, ge=0.5, le=0.99, description="Relative humidity at which low cloud forms"
    )
    critical_humidity_aloft: float = Field(
        default=0.74, ge=0.5, le=0.99, description="The same for high cloud"
    )
    droplets_sea: float = Field(default=50.0, ge=1, description="Droplets in each cm³ over sea")
    droplets_land: float = Field(default=180.0, ge=1, description="The same over land")
    rain_enhancement: float = Field(
        default=1.6, ge=0, description="Factor by which uneven cloud rains faster than uniform"
    )
    ice_fall_speed: float = Field(
        default=0.22, ge=0, description="In m/s, where cloud holds 10 mg of ice in each m³"
    )
    snow_threshold: float = Field(
        default=9e-05, gt=0, description="Ice in cloud, in kg/kg, above which it turns to snow"
    )
    snow_opacity: float = Field(
        default=0.45,
        ge=0,
        le=1,
        description="Optical depth of falling snow, over that of as much ice",
    )
    ice_nuclei: float = Field(
        default=0.35, gt=0, le=10, description="Factor on the nuclei of Meyers et al. (1992)"
    )
    cloud_top_deposition: float = Field(
        default=0.1, ge=0, le=1, description="Factor on the growth of ice atop supercooled cloud"
    )


class Constants(NamedTuple):
    """The settings, as kernels take them."""

    critical_humidity_surface: float
    critical_humidity_aloft: float
    droplets_sea: float
    droplets_land: float
    rain_enhancement: float
    ice_fall_speed: float
    snow_threshold: float
    snow_opacity: float
    ice_nuclei: float
    cloud_top_deposition: float
