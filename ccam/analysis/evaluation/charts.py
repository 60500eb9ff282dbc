"""The region's cycles, its daily rain, the Taylor diagram and the added value."""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ccam.analysis.evaluation.climatology import RAIN_CLASSES
from ccam.analysis.evaluation.findings import Findings
from ccam.io.observed.quantities import QUANTITIES
from ccam.kernels.arrays import Array

_WIDTH = 10.0  # inches
_LOOKS = (("Observed", "#222222", "o"), ("Run", "#0072b2", "s"), ("Host", "#e69f00", "^"))
_MARKERS = dict(zip(QUANTITIES, "os^vDP", strict=True))
CLASS_NAMES = [f"{low:g}–{high:g}" for low, high in itertools.pairwise(RAIN_CLASSES)]
CLASS_NAMES.append(f"≥{RAIN_CLASSES[-1]:g}")


def seasonal_cycles(findings: Findings) -> Figure | None:
    cycles = {name: f.cycle for name, f in findings.fields.items() if np.isfinite(f.cycle).any()}
    if not cycles:
        return None
    figure, panels = _panels(len(cycles), 3)
    for axes, (name, cycle) in zip(panels, cycles.items(), strict=True):
        _lines(axes, np.arange(12), cycle, name)
        axes.set_xticks(range(12), "JFMAMJJASOND")
        axes.set_xlim(-0.5, 11.5)
    return _with_legend(figure)


def daily_cycles(findings: Findings) -> Figure | None:
    cycles = {k.split()[0]: v for k, v in findings.curves.items() if k.endswith(" cycle")}
    if not cycles:
        return None
    figure, panels = _panels(len(cycles), 2)
    for axes, (name, cycle) in zip(panels, cycles.items(), strict=True):
        _lines(axes, np.arange(25), np.c_[cycle, cycle[:, 0]], name)
        axes.set(xticks=range(0, 25, 3), xlim=(0, 24), xlabel="Local solar time, hours")
    return _with_legend(figure)


def daily_rain(findings: Findings) -> Figure | None:
    if "rain frequency" not in findings.curves:
        return None
    figure, panels = _panels(2, 2)
    about = {"rain frequency": ("How often", "% of days"), "rain amount": ("How much", "mm/day")}
    for axes, (name, (title, units)) in zip(panels, about.items(), strict=True):
        values, places = findings.curves[name], np.arange(len(CLASS_NAMES))
        width = 0.8 / len(values)
        for n, (row, (label, colour, _)) in enumerate(zip(values, _LOOKS, strict=False)):
            axes.bar(places - 0.4 + width * (n + 0.5), row, width, color=colour, label=label)
        axes.set_xticks(places, CLASS_NAMES, fontsize=8)
        axes.set(xlabel="Rain in a day, mm", ylabel=units)
        axes.set_title(title, loc="left")
    panels[0].set_yscale("log")
    panels[0].yaxis.set_major_formatter("{x:g}")
    return _with_legend(figure)


def taylor_diagram(findings: Findings) -> Figure | None:
    """After Taylor (2001): the angle is the correlation, and the radius the relative spread."""
    points = {
        name: [(np.arccos(np.clip(s.correlation, -1, 1)), s.spread) for s in f.scores[f.headline]]
        for name, f in findings.fields.items()
        if np.isfinite([s.correlation for s in f.scores[f.headline]]).all()
    }
    if not points:
        return None
    widest, farthest = np.concatenate(list(points.values())).max(axis=0)
    end, reach = np.clip(widest + 0.03, np.pi / 2, np.pi), max(1.5, 1.1 * farthest)
    figure = Figure((_WIDTH, 5.6))
    axes = figure.add_axes((0.06, 0.11, 0.66, 0.82), projection="polar")
    ticks = np.array([0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
    ticks = np.r_[-ticks[:0:-1], ticks]
    ticks = ticks[np.arccos(ticks) <= end]
    axes.set_xticks(np.arccos(ticks), [f"{tick:g}" for tick in ticks])
    axes.set(xlim=(0, end), ylim=(0, reach))
    axes.grid(color="0.88")
    angle, radius = np.meshgrid(np.linspace(*axes.get_xlim(), 120), np.linspace(0, reach, 120))
    distance = np.sqrt(1 + radius**2 - 2 * radius * np.cos(angle))
    levels = np.arange(1, 5) * math.ceil(reach / 1.6) / 4
    rings = axes.contour(
        angle, radius, distance, levels, colors="0.4", linewidths=0.9, linestyles=":"
    )
    axes.clabel(rings, fmt="%g", fontsize=8)
    axes.plot(angle[0], np.ones(120), color="0.3", linewidth=0.8)
    axes.plot(0, 1, "*", color=_LOOKS[0][1], markersize=18, clip_on=False)
    axes.text(np.pi / 4, 1.14 * reach, "Correlation", rotation=-45, ha="center", va="center")
    label = "Standard deviation ÷ observed"
    axes.annotate(label, (0.0, reach / 2), (0, -32), textcoords="offset points", ha="center")
    for name, pair in points.items():
        axes.plot(*np.transpose(pair), color="0.6", linewidth=0.7)
        for point, (_, colour, _) in zip(pair, _LOOKS[1:], strict=False):
            axes.plot(*point, _MARKERS[name], color=colour, mec="white", ms=9, clip_on=False)
    keys = [_key("*", _LOOKS[0][1], "Observed")]
    keys += [_key("o", c, label) for label, c, _ in _LOOKS[1 : 1 + max(map(len, points.values()))]]
    keys += [_key(_MARKERS[name], "0.55", QUANTITIES[name].title) for name in points]
    figure.legend(handles=keys, loc="upper left", bbox_to_anchor=(0.76, 0.95), frameon=False)
    return figure


def added_values(findings: Findings) -> Figure | None:
    added = {name: f.added[f.headline] for name, f in findings.fields.items() if f.added}
    if not added:
        return None
    figure = Figure((_WIDTH, 0.8 + 0.4 * len(added)), layout="constrained")
    axes, rows = figure.add_subplot(), np.arange(len(added))
    gain, low, high, _ = np.array(list(added.values())).T
    axes.barh(rows, np.nan_to_num(gain), 0.6, color=np.where(gain > 0, "#5aae61", "#9970ab"))
    axes.hlines(rows, low, high, color="#222222")
    axes.axvline(0.0, color="#222222", linewidth=0.8)
    axes.set_yticks(rows, [QUANTITIES[name].title for name in added])
    axes.set(xlabel="Share of the host's rms error that the run removes, %")
    axes.set_ylim(len(added) - 0.4, -0.6)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _key(marker: str, colour: str, label: str) -> Line2D:
    return Line2D([], [], marker=marker, color=colour, linestyle="", markersize=8, label=label)


def _panels(count: int, most_across: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count in (1, 2, 4) else most_across
    rows = math.ceil(count / columns)
    figure = Figure(
        (_WIDTH * min(count / columns + 0.1, 1.0), 2.8 * rows + 0.4), layout="constrained"
    )
    panels = [figure.add_subplot(rows, min(columns, count), n + 1) for n in range(count)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="0.9")
        axes.set_axisbelow(True)
    return figure, panels


def _lines(axes: Axes, x: Array, curves: Array, quantity: str) -> None:
    for curve, (label, colour, marker) in zip(curves, _LOOKS, strict=False):
        axes.plot(x, curve, color=colour, marker=marker, markersize=3.5, label=label)
    axes.set_title(QUANTITIES[quantity].title, loc="left")
    axes.set_ylabel(QUANTITIES[quantity].units)
    if QUANTITIES[quantity].units != "°C":
        axes.set_ylim(0.0, 1.1 * np.nanmax(curves) + 1e-3)


def _with_legend(figure: Figure) -> Figure:
    handles, labels = max(
        (a.get_legend_handles_labels() for a in figure.axes), key=lambda h: len(h[1])
    )
    figure.legend(handles, labels, loc="outside upper right", ncols=3, frameon=False)
    return figure
