"""The constants that may be tuned."""

from typing import NamedTuple

from pydantic import Field

from ccam.config.section import Section


class ConvectionSettings(Section):
    """Cumulus convection, in the `climate` suite."""

    deep_entrainment: float = Field(
        default=0.00175, gt=0, le=0.01, description="In each metre, before humidity scales it"
    )
    cold_pools: float = Field(
        default=2.0, ge=0, le=10, description="How much wider deep thermals are after heavy showers"
    )
    narrowest_thermals: float = Field(
        default=370.0, gt=0, description="Cloud base, in metres, above which entrainment falls"
    )
    land_excess: float = Field(
        default=4.5,
        ge=0,
        le=10,
        description="How much more thermals stand out over land than at sea",
    )
    deep_detrainment: float = Field(
        default=6.5e-05, ge=0, le=0.01, description="In each metre, before humidity scales it"
    )
    shallow_entrainment: float = Field(
        default=0.65, gt=0, le=5, description="Shallow cloud's entrainment times its height"
    )
    shallow_decay: float = Field(
        default=0.0004, ge=0, le=0.01, description="Of its mass flux, in each metre"
    )
    rain_rate: float = Field(
        default=0.003, ge=0, description="Share of a plume's condensate that falls out in a second"
    )
    deep_lifting: float = Field(
        default=25.0, gt=0, description="Inhibition, in J/kg, that stops all deep convection"
    )
    adjustment_factor: float = Field(
        default=1.3, gt=0, description="Turnover times in which deep cloud removes its buoyancy"
    )
    heating_delay: float = Field(
        default=0.5, ge=0, description="How far heating below cloud holds deep convection back"
    )
    wind_transport: float = Field(
        default=0.15, ge=0, le=1, description="The share of it that pressure does not undo"
    )
    downdraught: float = Field(
        default=0.25, ge=0, le=1, description="Its mass flux, over the updraught's at cloud base"
    )
    rain_exposure: float = Field(
        default=0.35, ge=0, le=1, description="Share of a shower that falls outside its cloud"
    )
    stratocumulus_inversion: float = Field(
        default=8.0, description="Estimated inversion strength, in K, that halves shallow cumulus"
    )
    grey_zone_km: float = Field(
        default=10.0, ge=0, description="Width of cell at which deep convection is halved"
    )
    cumulus_cover: float = Field(
        default=0.04,
        ge=0,
        le=0.2,
        description="Factor on ln(1 + 500 M/w) that gives a plume's cover",
    )
    cumulus_water: float = Field(
        default=0.2, ge=0, le=1, description="Condensate in that cover, over that in the plume"
    )


class Constants(NamedTuple):
    """The settings, as kernels take them."""

    deep_entrainment: float
    cold_pools: float
    narrowest_thermals: float
    land_excess: float
    deep_detrainment: float
    shallow_entrainment: float
    shallow_decay: float
    rain_rate: float
    deep_lifting: float
    adjustment_factor: float
    heating_delay: float
    wind_transport: float
    downdraught: float
    rain_exposure: float
    stratocumulus_inversion: float
    grey_zone_km: float
    cumulus_cover: float
    cumulus_water: float
