"""Maps of what was observed, of the biases, and of where the run is nearer than its host."""

import itertools

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ccam.analysis.evaluation.findings import SEASONS, WHOLE, Findings
from ccam.analysis.plots.style import Scale
from ccam.analysis.plots.view import Box
from ccam.io.observed.quantities import QUANTITIES
from ccam.kernels.arrays import Array

_WIDTH, _BAR = 10.0, 0.9  # inches
_WET = ("pr", "wet_days")
_MODELS = ("Run", "Host")


class Maps:
    def __init__(self, findings: Findings) -> None:
        self._findings, comparison = findings, findings.comparison
        sites, lon, lat = comparison.sites, findings.lon, comparison.lat
        if sites.names:
            margin = max(0.05 * np.ptp(lon), 0.05 * np.ptp(lat), 0.5)
        else:
            margin = 0.5 * np.degrees(np.sqrt(np.median(comparison.weights)))
        # A row of stations still gets a map with some depth.
        x, y = (max(np.ptp(a), np.ptp(b) / 3) / 2 + margin for a, b in ((lon, lat), (lat, lon)))
        x0, y0, x = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2, min(x, 179.999)
        self._view = Box((x0 - x, x0 + x, max(y0 - y, -90.0), min(y0 + y, 90.0)))
        self._pixels = None
        if not sites.names:
            farthest = sites.reach[comparison.chosen].max()
            distance, nearest = sites.tree.query(self._view.points, distance_upper_bound=farthest)
            numbers = np.full(len(sites) + 1, -1)
            numbers[comparison.chosen] = np.arange(len(lon))
            self._pixels = np.where(
                distance <= np.r_[sites.reach, 0][nearest], numbers[nearest], -1
            )

    def overview(self, quantity: str) -> Figure:
        means, units = self._findings.fields[quantity].means, QUANTITIES[quantity].units
        period = WHOLE if WHOLE in means else next(iter(means))
        observed, *models = means[period]
        biases = np.array(models) - observed
        colours = "YlGnBu" if quantity in _WET else "RdYlBu_r"
        difference, bias_scale = _difference(units), _bias_scale(quantity, biases)
        panels = [(f"Observed, {period}", observed, _scale(observed, colours), units)]
        for name, bias in zip(_MODELS, biases, strict=False):
            panels.append((f"{name} − observed", bias, bias_scale, difference))
        if len(biases) == 2:
            gain = abs(biases[1]) - abs(biases[0])
            title = "Added value, green if the run is nearer"
            panels.insert(1, (title, gain, _scale(gain, "PRGn", centred=True), difference))
        figure, axes = self._figure(len(panels) // 2, 2, (1.3, 0.65), 0.6, 4.5)
        for each, (title, values, scale, label) in zip(axes, panels, strict=True):
            self._draw(each, f"{title} ({label})", values, scale)
            _colour_bar(each, each, scale)
        return figure

    def seasons(self, quantity: str) -> Figure | None:
        means = {k: v for k, v in self._findings.fields[quantity].means.items() if k in SEASONS}
        if len(means) < 2:
            return None
        biases = np.array([each[1:] - each[0] for each in means.values()]).swapaxes(0, 1)
        titles = [f"{name}, {season}" for name in _MODELS[: len(biases)] for season in means]
        scale = _bias_scale(quantity, biases)
        figure, axes = self._figure(len(biases), len(means), (0.1, 0.35), 0.05, 3.0)
        for each, title, bias in zip(axes, titles, biases.reshape(len(axes), -1), strict=True):
            self._draw(each, title, bias, scale, size=2 / len(means))
            each.set(xticks=[], yticks=[])
        _colour_bar(axes[0], axes[-1], scale, _difference(QUANTITIES[quantity].units))
        return figure

    def _figure(
        self, rows: int, columns: int, gaps: tuple[float, float], left: float, tallest: float
    ) -> tuple[Figure, list[Axes]]:
        """Lengths are in inches. Placing the maps by hand takes half the time of a layout."""
        room = (_WIDTH - left - _BAR - (columns - 1) * gaps[0]) / columns
        across = min(room, tallest / self._view.shape)
        up = across * self._view.shape
        spare = max(0.0, 2.6 - across) * (gaps[0] > 1.0)  # for the title of a narrow map
        gaps = gaps[0] + spare, gaps[1]
        width, height = _WIDTH - columns * (room - across - spare), rows * (up + gaps[1])
        figure = Figure((width, height))
        places = itertools.product(reversed(range(rows)), range(columns))
        corners = [
            (left + i * (across + gaps[0]), j * (up + gaps[1]) + gaps[1] - 0.3) for j, i in places
        ]
        boxes = [(x / width, y / height, across / width, up / height) for x, y in corners]
        return figure, [figure.add_axes(box) for box in boxes]

    def _draw(self, axes: Axes, title: str, values: Array, scale: Scale, size: float = 1.0) -> None:
        view, look = self._view, {"cmap": scale.colours, "norm": scale.norm}
        axes.set_facecolor("0.88")
        if self._pixels is None:
            known = np.isfinite(values)
            lon, lat = self._findings.lon[known], self._findings.comparison.lat[known]
            area = size * np.clip(10_000 / len(values), 4, 80)
            edges = {"edgecolors": "0.2", "linewidths": 0.3 * (len(values) < 1500), "zorder": 3}
            axes.scatter(lon, lat, area, values[known], **look, **edges)  # type: ignore[arg-type]
        else:
            extent = (*view.x[0, [0, -1]], *view.y[[0, -1], 0])
            picture = np.r_[values, np.nan][self._pixels]
            axes.imshow(
                picture,
                scale.colours,
                scale.norm,
                interpolation="nearest",
                origin="lower",
                extent=extent,
            )
        view.draw_geography(axes, "0.3")
        axes.xaxis.set_major_locator(
            MaxNLocator(5, steps=[1, 2, 3, 5, 9, 10] if np.ptp(view.x) > 300 else [1, 2, 5, 10])
        )
        axes.set_title(title, loc="left")


def _difference(units: str) -> str:
    return "K" if units == "°C" else units


def _bias_scale(quantity: str, biases: Array) -> Scale:
    return _scale(biases, "BrBG" if quantity in _WET else "RdBu_r", centred=True)


def _scale(values: Array, colours: str, centred: bool = False) -> Scale:
    """A few wild sites must not take all the colours."""
    known = values[np.isfinite(values)]
    reach = np.percentile(abs(known), 95)
    low, high = (-reach, reach) if centred else np.percentile(known, [1, 99])
    low, high = (low, high) if high - low > 0.02 else (low - 0.5, high + 0.5)
    levels = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(float(low), float(high))
    palette = colormaps[colours].with_extremes(bad=(0.0, 0.0, 0.0, 0.0))
    extend = "max" if levels[0] == 0.0 and known.min() >= 0.0 else "both"
    return Scale(palette, BoundaryNorm(levels, palette.N, extend=extend))  # type: ignore[arg-type]


def _colour_bar(first: Axes, last: Axes, scale: Scale, label: str = "") -> None:
    """Stand it to the right of the maps from `first` to `last`."""
    figure, box = first.figure, last.get_position()
    inch = figure.dpi / figure.bbox.width
    place = (box.x1 + 0.1 * inch, box.y0, 0.14 * inch, first.get_position().y1 - box.y0)
    colours = ScalarMappable(scale.norm, scale.colours)
    figure.colorbar(colours, figure.add_axes(place), label=label, format="%g")
