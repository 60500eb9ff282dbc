"""Time series."""

from pathlib import Path

from matplotlib.figure import Figure

from ccam.kernels.arrays import Array


def draw_series(path: Path, title: str, days: Array, origin: str, curves: dict[str, Array]) -> None:
    """Draw each curve in its own panel, under its label."""
    figure = Figure(figsize=(8, 1.2 + max(3.0, 1.7 * len(curves))), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(len(curves), sharex=True, squeeze=False)[:, 0]
    for axes, (label, values) in zip(panels, curves.items(), strict=True):
        axes.plot(days, values, marker="." if len(days) < 60 else "")
        axes.set_title(label, loc="left", fontsize=10, parse_math=False)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(color="0.9")
    panels[-1].set_xlabel(f"Days since {origin}")
    figure.savefig(path, dpi=110)
