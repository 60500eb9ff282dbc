"""Heat and water in the soil.

Water follows Richards' equation, with the curves of Clapp and Hornberger (1978), and drains freely
from the base. The heat capacity is fixed, since rain and runoff carry no heat in this suite.
"""

import math

import numpy as np

from ccam.atmosphere.land import SOIL_THICKNESS
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import power
from ccam.physics.climate.moisture import FREEZING, FUSION, WATER_DENSITY
from ccam.physics.surface.conduction import Substrate, eliminate, flux_below
from ccam.physics.surface.layout import SOIL_LAYERS, Record, Stores

HEAT_CAPACITY = 2.1e6  # J/m³/K
FULL = WATER_DENSITY * SOIL_THICKNESS  # kg/m² in each layer, for each m³/m³
_DRY_CONDUCTIVITY, _WET_CONDUCTIVITY, _FROZEN_CONDUCTIVITY = 0.22, 1.5, 2.2  # W/m/K
_BOUND = 0.4  # of the water at the wilting point, which neither freezes nor evaporates
_WET_SOIL_RESISTANCE = 100.0  # s/m
_SHEDDING_LAYERS = 4
_WETTING_FRONT = 0.1  # m
_SHARE_OF_LEFT = np.array([0.1, 0.25, 0.65, 0.0, 0.0, 0.0])


def hydraulic_properties(sand: Array, clay: Array) -> dict[str, Array]:
    """The regressions of Cosby et al. (1984), on percentages by mass."""
    porosity, exponent = 0.489 - 0.00126 * sand, 2.91 + 0.159 * clay
    suction = 0.01 * 10.0 ** (1.88 - 0.0131 * sand)
    return {
        "porosity": porosity,
        "pore_exponent": exponent,
        "saturated_suction": suction,
        "saturated_conductivity": 7.0556e-6 * 10.0 ** (0.0153 * sand - 0.884),
        "field_capacity": porosity * (suction / 3.3) ** (1.0 / exponent),
        "wilting_point": porosity * (suction / 150.0) ** (1.0 / exponent),
    }


def frozen_at_start(sites: Array, temperature: Array, water: Array) -> Array:
    freezable = np.maximum(water - _BOUND * sites["wilting_point"][:, None] * FULL, 0.0)
    return np.where(temperature < FREEZING, freezable, 0.0)


@inline
def liquid_content(stores: Stores, c: int, k: int) -> float:
    return (stores.soil_water[c, k] - stores.soil_ice[c, k]) / FULL[k]


@inline
def bare_conductance(site: Record, stores: Stores, c: int) -> float:
    """For vapour, in m/s. It falls to nothing as the top layer dries."""
    driest = _BOUND * site.wilting_point
    wetness = (liquid_content(stores, c, 0) - driest) / (site.field_capacity - driest)
    return min(max(wetness, 0.0), 1.0) ** 2 / _WET_SOIL_RESISTANCE


@inline
def _thermal_conductivity(saturation: float, frozen_share: float) -> float:
    """Johansen's interpolation, with the Kersten number of Côté and Konrad (2005)."""
    kersten = 1.9 * saturation / (1.0 + 0.9 * saturation)
    saturated = _WET_CONDUCTIVITY + frozen_share * (_FROZEN_CONDUCTIVITY - _WET_CONDUCTIVITY)
    return _DRY_CONDUCTIVITY + kersten * (saturated - _DRY_CONDUCTIVITY)


@inline
def _frozen_share(stores: Stores, c: int, k: int) -> float:
    return stores.soil_ice[c, k] / (stores.soil_water[c, k] + 1e-9)


@inline
def soil_substrate(
    site: Record, stores: Stores, c: int, layers: Array, seconds: float
) -> Substrate:
    for k in range(SOIL_LAYERS):
        saturation = stores.soil_water[c, k] / (FULL[k] * site.porosity)
        conductivity = _thermal_conductivity(saturation, _frozen_share(stores, c, k))
        layers[k].temperature = stores.soil_temperature[c, k]
        layers[k].capacity = HEAT_CAPACITY * SOIL_THICKNESS[k]
        layers[k].resistance = 0.5 * SOIL_THICKNESS[k] / conductivity
    return eliminate(layers, Substrate(0.0, math.inf), seconds)


@inline
def heat_soil(
    site: Record, stores: Stores, c: int, layers: Array, flux: float, left: float, seconds: float
) -> None:
    """Conduct a flux down, and share each layer's enthalpy between its temperature and its ice.

    `left` is the heat that was meant for snow which has gone. It can be too much for one layer.
    """
    for k in range(SOIL_LAYERS):
        layer = layers[k]
        below = flux_below(layer, flux, math.inf)
        enthalpy = layer.capacity * (layer.temperature - FREEZING) - FUSION * stores.soil_ice[c, k]
        enthalpy += seconds * (flux - below) + _SHARE_OF_LEFT[k] * left
        freezable = stores.soil_water[c, k] - _BOUND * site.wilting_point * FULL[k]
        ice = max(min(-enthalpy / FUSION, freezable), 0.0)
        stores.soil_ice[c, k] = ice
        stores.soil_temperature[c, k] = FREEZING + (enthalpy + FUSION * ice) / layer.capacity
        flux = below


@inline
def surface_runoff(site: Record, stores: Stores, c: int, supply: float, shape: float) -> float:
    """Saturated ground sheds all (Dümenil and Todini 1992), and the rest what cannot soak in."""
    if supply <= 0.0:
        return 0.0
    water = pores = 0.0
    for k in range(_SHEDDING_LAYERS):
        water += stores.soil_water[c, k]
        pores += site.porosity * FULL[k]
    unsaturated = power(max(1.0 - water / pores, 0.0), shape / (1.0 + shape))
    fastest = site.saturated_conductivity * (1.0 + site.saturated_suction / _WETTING_FRONT)
    return supply - unsaturated * min(supply, WATER_DENSITY * fastest)


@inline
def _keep_within_pores(site: Record, stores: Stores, c: int) -> float:
    """Pass each layer's excess or deficit down, and return what leaves the base."""
    passed = 0.0
    for k in range(SOIL_LAYERS):
        water = stores.soil_water[c, k] + passed
        stores.soil_water[c, k] = max(min(water, site.porosity * FULL[k]), stores.soil_ice[c, k])
        passed = water - stores.soil_water[c, k]
    return passed


@inline
def _hydraulics(site: Record, content: float) -> tuple[float, float, float]:
    """Return the conductivity, its derivative by water content, and the diffusivity."""
    b, saturation = site.pore_exponent, content / site.porosity
    raised = power(max(saturation, 1e-6), b)
    common = site.saturated_conductivity * raised * saturation**2 / site.porosity
    slope = (2.0 * b + 3.0) * common * raised
    return common * raised * content, slope, b * site.saturated_suction * common


@inline
def move_water(site: Record, stores: Stores, c: int, layers: Array, seconds: float) -> float:
    """Take one linearised implicit step, and return the kg/m² that drain from the base."""
    drained = _keep_within_pores(site, stores, c)
    content_below = diffusivity_below = 0.0
    for k in range(SOIL_LAYERS - 1, -1, -1):
        # The flux out of the layer's base is `flux + slope * (its change of content)`.
        content = liquid_content(stores, c, k)
        flux, slope, diffusivity = _hydraulics(site, content)
        if k < SOIL_LAYERS - 1:
            thawed = 1.0 - max(_frozen_share(stores, c, k), _frozen_share(stores, c, k + 1))
            distance = SOIL_THICKNESS[k] + SOIL_THICKNESS[k + 1]
            exchange = thawed**4 * (diffusivity + diffusivity_below) / distance
            feedback = exchange * layers[k + 1].wetting
            flux += exchange * (content - content_below) + feedback * layers[k + 1].drainage
            flux, slope = flux / (1.0 + feedback), (slope + exchange) / (1.0 + feedback)
        layers[k].drainage = flux
        layers[k].wetting = 1.0 / (SOIL_THICKNESS[k] / seconds + slope)
        content_below, diffusivity_below = content, diffusivity
    inflow = 0.0
    for k in range(SOIL_LAYERS):
        change = (inflow - layers[k].drainage) * layers[k].wetting
        stores.soil_water[c, k] += FULL[k] * change
        inflow -= SOIL_THICKNESS[k] * change / seconds
    return drained + WATER_DENSITY * inflow * seconds + _keep_within_pores(site, stores, c)
