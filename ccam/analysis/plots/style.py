"""Each variable's everyday units and colours."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.ticker import MaxNLocator

from ccam.constants import DAY
from ccam.kernels.arrays import Array

_DIVERGING, _WET = "RdBu_r", "YlGnBu"


class Look(NamedTuple):
    units: str
    colours: str = "viridis"
    scale: float = 1.0
    offset: float = 0.0

    def convert(self, values: Array) -> Array:
        return self.scale * values + self.offset


class Scale(NamedTuple):
    """Bands of colour at round numbers."""

    colours: Colormap
    norm: BoundaryNorm


_BY_NAME = {
    "ua va uas vas": Look("m/s", _DIVERGING),
    "sfcWind": Look("m/s"),
    "hurs clt": Look("%", _WET),
    "wap": Look("Pa/s", _DIVERGING),
    "hus huss": Look("g/kg", _WET, 1e3),
    "prw mrso snw": Look("mm", _WET),
    "orog": Look("m", "YlOrBr"),
    "hfls hfss rsds rlds rlut": Look("W/m²", "inferno"),
    "spacing": Look("km", "viridis", 1e-3),
}
_BY_UNITS = {
    "K": Look("°C", "RdYlBu_r", 1.0, -273.15),
    "Pa": Look("hPa", "Spectral_r", 0.01),
    "kg m-2 s-1": Look("mm/day", _WET, DAY),
    "1": Look("", "magma_r"),
}


def look_of(name: str, units: str) -> Look:
    stem = name.rstrip("0123456789")  # CORDEX puts the level in the name
    named = (look for names, look in _BY_NAME.items() if stem in names.split())
    return next(named, _BY_UNITS.get(units, Look(units)))


def colour_scale(values: Array, colours: str, limits: tuple[float, float] | None = None) -> Scale:
    """Span all but the rarest values, and centre on zero if the colours diverge."""
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = limits or np.percentile(known, [0.2, 99.8])
    if low == high:
        low, high = known.min(), known.max()
    if colours == _DIVERGING and not limits:
        low, high = -max(-low, high), max(-low, high)
    if high - low <= 1e-6 * abs(high):  # a level field
        low, high = low - (1e-3 * abs(low) or 1.0), high + (1e-3 * abs(high) or 1.0)
    levels = MaxNLocator(18, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    slack = 1e-3 * (levels[1] - levels[0])
    under, over = known.min() < levels[0] - slack, known.max() > levels[-1] + slack
    if colours == _DIVERGING:  # or the centre would shift
        under = over = under or over
    extend: Any = (("neither", "max"), ("min", "both"))[int(under)][int(over)]
    # The bands are moved a hair, so that a level field at a round number does not speckle.
    palette = colormaps[colours].resampled(256).with_extremes(bad="0.75")
    return Scale(palette, BoundaryNorm(np.array(levels) - 1e-3 * slack, palette.N, extend=extend))
