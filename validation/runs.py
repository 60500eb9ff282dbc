"""What the cases share: running a preset, measuring errors, and laying out tables and figures."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import ccam
from ccam.analysis.plots.fields import add_colour_bar, paint_smoothly
from ccam.analysis.plots.style import Scale
from ccam.analysis.plots.view import View
from ccam.io.history.reading import History
from ccam.kernels.arrays import Array

FOLDER, FIGURES = Path("output", "validation"), Path()
CUBIC = "conformal-cubic"


def run(preset: str, core: str, size: str, label: str = "", **settings: Any) -> Path:
    """Run at a size such as C48 or T42, unless that is done. Return the output folder."""
    folder = FOLDER / "-".join(filter(None, (preset, core, size, label)))
    grid = {"n": int(size[1:])} if core == CUBIC else {"truncation": size}
    settings["grid"] = grid | settings.get("grid", {})
    if not (folder / "finished").exists():
        print(f"Running {folder.name}", flush=True)
        ccam.Model(
            preset, folder=folder, resume=True, core=core, weather_map=False, **settings
        ).run()
    return folder


def history(path: Path) -> History:
    return History(path)


def rms(saved: History, error: Array) -> float:
    return saved.area_mean(error**2) ** 0.5


def section(title: str, *parts: str) -> str:
    """Join paragraphs, tables and figures."""
    wrapped = (
        part if part[0] in "|!" else textwrap.fill(" ".join(part.split()), 100) for part in parts
    )
    return "\n\n".join([f"## {title}", *wrapped]) + "\n"


def table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def shown(value: Any) -> str:
        return (
            re.sub(r"e([-+])0?", r"e\1", f"{value:#.3g}".rstrip("."))
            if isinstance(value, float)
            else str(value)
        )

    lines = [head, ["---"] * len(head), *([shown(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def panels(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(11, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def maps(
    axes: list[Axes],
    view: View,
    scale: Scale,
    units: str,
    fields: dict[str, tuple[Any, Array]],
    coasts: bool = False,
) -> None:
    """Draw fields, each with its grid, under one colour bar."""
    for each, (title, (grid, values)) in zip(axes, fields.items(), strict=True):
        paint_smoothly(each, grid, view, scale)(values)
        view.draw_geography(each, coasts=coasts)
        each.set_title(title, loc="left", fontsize=10)
        each.tick_params(labelsize=8)
    add_colour_bar(axes, scale, units)


def picture(figure: Figure, name: str, about: str) -> str:
    path = FIGURES / f"{name}.png"
    figure.savefig(path, dpi=85)
    Image.open(path).convert("RGB").quantize(128, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    return f"![{about}](figures/{path.name})"


def with_orders(errors: Sequence[float]) -> list[str]:
    """Return the order of convergence from each size to the next, which is twice as fine."""
    return ["", *(f"{order:.1f}" for order in -np.diff(np.log2(errors)))]
