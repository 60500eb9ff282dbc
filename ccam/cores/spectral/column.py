"""The energy-conserving vertical differences, which the two sets of equations have in common.

With S[k] the divergence of layer k's mass flux, ω[k] takes the sum of S above the level and half
its own. Geopotential takes R Tv Δp/p below the level and half its own. Each sum is the other's
transpose, (3.a.74) and E2 to E6, so the conversion of energy cancels exactly in every column.
"""

from ccam.arrays import Array
from ccam.compiler import inline
from ccam.constants import R_DRY, VIRTUAL
from ccam.cores.spectral.fields import Layers, Weather


@inline
def integrate_continuity(
    layers: Layers, weather: Weather, c: int, outflow: Array, climb: Array
) -> None:
    """Fill a column's vertical motion, from S and from V·∇ps: (3.a.103), (3.a.104), (3.16)."""
    total, above, ps = outflow.sum(), 0.0, weather.surface_pressure[c]
    weather.descent[c, 0] = 0.0
    for k in range(len(outflow)):
        omega = layers.b[k] * climb[k] - above - 0.5 * outflow[k]
        weather.omega_over_p[c, k] = omega / (layers.a[k] + layers.b[k] * ps)
        above += outflow[k]
        weather.descent[c, k + 1] = layers.b_half[k + 1] * total - above
    weather.descent[c, len(outflow)] = 0.0


@inline
def integrate_height(
    layers: Layers,
    weather: Weather,
    humidity: Array,
    c: int,
    ground: float,
    virtual: Array,
    result: Array,
) -> None:
    """Fill a column's virtual temperature and geopotential: (3.a.69), (3.a.106)."""
    below, ps = ground, weather.surface_pressure[c]
    for k in range(len(result)):
        virtual[k] = weather.temperature[c, k] * (
            1.0 + (VIRTUAL * humidity[c, k] if len(humidity) else 0.0)
        )
        depth = (layers.a_thickness[k] + layers.b_thickness[k] * ps) / (
            layers.a[k] + layers.b[k] * ps
        )
        result[k] = R_DRY * virtual[k] * depth
    for k in range(len(result) - 1, -1, -1):
        result[k], below = below + 0.5 * result[k], below + result[k]


@inline
def advect(descent: Array, values: Array, result: Array) -> None:
    """Fill Δp times the rate at which vertical advection changes the values: (3.a.61)."""
    upper = 0.0
    for k in range(len(values) - 1):
        lower = 0.5 * descent[k + 1] * (values[k + 1] - values[k])
        result[k], upper = -upper - lower, lower
    result[len(values) - 1] = -upper
