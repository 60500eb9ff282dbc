"""Deformational flow, with the diagnostics of Lauritzen et al. (2012)."""

import numpy as np

from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.cases.deformation import TRACERS
from ccam.io.history.reading import History
from ccam.kernels.arrays import Array
from validation.runs import CUBIC, history, maps, panels, picture, rms, run, section, table

RUNS = (
    (CUBIC, "C24", "1h"),
    (CUBIC, "C48", "1h"),
    (CUBIC, "C96", "1h"),
    (CUBIC, "C96", "30min"),
    ("ccm3", "T42", "1h"),
    ("ccm3", "T85", "1h"),
)
_HALFWAY, _END = 2, 4  # records
_SLACK = 1e-7


def mixing(saved: History) -> list[float]:
    """Return the real mixing, unmixing and overshooting of the correlated tracers."""
    chi, xi = saved.level("bells", _HALFWAY), saved.level("correlated", _HALFWAY)
    root = np.cbrt(65340 * chi + 12 * np.sqrt(12 * (125 * xi - 52) ** 3 + 29648025 * chi**2)) / 60
    nearest = np.clip(root + (13 / 75 - 5 * xi / 12) / root, 0.1, 1.0)
    distance = np.hypot((chi - nearest) / 0.9, (xi - 0.9 + 0.8 * nearest**2) / 0.792)
    in_box = (abs(chi - 0.55) <= 0.45 + _SLACK) & (abs(xi - 0.496) <= 0.396 + _SLACK)
    is_real = in_box & (xi <= 0.9 - 0.8 * chi**2 + _SLACK) & (xi >= 0.98 - 0.88 * chi - _SLACK)
    return [saved.area_mean(distance * kind) for kind in (is_real, in_box & ~is_real, ~in_box)]


def _beyond(saved: History, name: str) -> float:
    values = np.array([saved.values(name, record) for record in range(_END + 1)])
    return max(values.max() - values[0].max(), values[0].min() - values.min())


def _filaments(saved: History, levels: Array) -> list[float]:
    start, later = saved.level("bells", 0), saved.level("bells", _HALFWAY)
    return [
        100 * saved.area_mean(1.0 * (later >= at)) / saved.area_mean(1.0 * (start >= at))
        for at in levels
    ]


def deformation() -> str:
    rows, runs = [], {}
    for core, size, step in RUNS:
        folder = run(
            "deformational-flow",
            core,
            size,
            step,
            time={"step": step},
            output={"tracers": {"precision": "float64"}},
        )
        saved = runs[f"{core}, {size}, {step}"] = history(folder / "tracers.nc")
        fields = {
            name: np.array([saved.values(name, record).mean(axis=1) for record in range(_END + 1)])
            for name in TRACERS
        }
        errors = [
            rms(saved, fields[name][-1] - fields[name][0]) / rms(saved, fields[name][0])
            for name in ("hills", "bells", "cylinders")
        ]
        beyond = max(_beyond(saved, name) for name in TRACERS)
        drift = max(
            abs(saved.area_mean(q[-1]) / saved.area_mean(q[0]) - 1) for q in fields.values()
        )
        rows.append(
            [
                f"`{core}`",
                size,
                step,
                *errors,
                f"{beyond:.0g}",
                f"{drift:.1g}",
                *(f"{each:.2g}" for each in mixing(saved)),
            ]
        )

    figure, axes = panels(3, 2, 8.6)
    finest = runs[f"{CUBIC}, C96, 1h"]
    drawn = {
        f"{name.capitalize()} at C96, day {3 * record}": (finest.grid, finest.level(name, record))
        for name in ("bells", "cylinders")
        for record in (_HALFWAY, _END)
    }
    maps(axes[:4], Box(), colour_scale(np.zeros(1), "magma_r", (0.0, 1.0)), "", drawn)
    levels, chi = np.arange(0.15, 0.96, 0.05), np.linspace(0.1, 1.0)
    for title, saved in runs.items():
        axes[4].plot(levels, _filaments(saved, levels), label=title)
    axes[4].set(xlabel="Value of the bells", ylabel="Area above it on day 6 (% of the start)")
    axes[4].legend(fontsize=8)
    axes[5].plot(
        finest.level("bells", _HALFWAY), finest.level("correlated", _HALFWAY), ",", color="C3"
    )
    axes[5].plot(chi, 0.9 - 0.8 * chi**2, chi, 0.98 - 0.88 * chi, color="k", linewidth=0.5)
    axes[5].set(xlabel="Bells at C96, day 6", ylabel="Correlated bells")
    head = [
        "Core",
        "Size",
        "Step",
        "Hills",
        "Bells",
        "Cylinders",
        "Beyond bounds",
        "Mass",
        "Real mixing",
        "Unmixing",
        "Overshoot",
    ]
    return section(
        "Deformational flow",
        """`deformational-flow` returns its tracers to their start after 12 days. Each core uses its
        usual bounded transport and fixer; `csiro9` has the same as `ccm3`. The first three figures
        are l2 errors as a share of the field. The next two are the worst of any tracer, and the
        last three are measured on day 6.""",
        table(head, rows),
        picture(figure, "deformation", "Tracers, filaments and mixing"),
    )
