"""Rest over ridges, and the Rossby wave behind a mountain."""

import numpy as np

from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from validation.runs import CUBIC, history, maps, panels, picture, rms, run, section, table

_RESTING = ((CUBIC, "C48"), (CUBIC, "C96"), ("ccm3", "T42"), ("csiro9", "T42"))
_WAVES = (
    (CUBIC, "C48", "30min"),
    (CUBIC, "C48", "1h"),
    (CUBIC, "C48", "2h"),
    ("ccm3", "T42", "20min"),
    ("csiro9", "T42", "20min"),
)


def rest() -> str:
    rows, (figure, (axes,)) = [], panels(1, 1, 3.2)
    for core, size in _RESTING:
        saved = history(run("mountain-rest", core, size, checkpoint={"write": False}) / "daily.nc")
        speeds = [np.hypot(saved.values("ua", day), saved.values("va", day)) for day in range(7)]
        rows.append(
            [
                f"`{core}`",
                size,
                float(speeds[-1].max()),
                rms(saved, np.sqrt((speeds[-1] ** 2).mean(axis=1))),
            ]
        )
        axes.plot([speed.max() for speed in speeds], marker=".", label=f"{core}, {size}")
    axes.set(xlabel="Day", ylabel="Strongest wind (m/s)")
    figure.legend(loc="outside right center")
    return section(
        "Rest over a mountain",
        """`mountain-rest` is test 2-0-0 of DCMIP 2012, but with 15 equal layers up to zero pressure
        in place of a lid at 12 km. Its ridges are 11° apart, which is barely resolved. Any wind is
        error, and these are in m/s on day 6.""",
        table(["Core", "Size", "Strongest", "Rms"], rows),
        picture(figure, "rest", "The strongest wind against time"),
    )


def wave() -> str:
    runs = {
        f"{core}, {size}, {step}": history(
            run("mountain-wave", core, size, step, time={"step": step, "duration": "15d"})
            / "five-daily.nc"
        )
        for core, size, step in _WAVES
    }
    first, rows = next(iter(runs.values())), []
    for (core, size, step), saved in list(zip(_WAVES, runs.values(), strict=True))[1:]:
        to_first = saved.grid.interpolation(
            first.grid.centres(np.arange(first.grid.size)), cubic=True
        )
        gaps = [
            rms(first, to_first @ saved.level("zg", record) - first.level("zg", record))
            for record in (1, 3)
        ]
        rows.append([f"`{core}`", size, step, *gaps])
    signal = [rms(first, first.level("zg", record) - first.level("zg", 0)) for record in (1, 3)]

    figure, axes = panels(2, 3, 4.4)
    drawn = {title: (saved.grid, saved.level("va", 3)) for title, saved in runs.items()}
    maps(
        axes[:-1],
        Box((20, 290, -50, 85)),
        colour_scale(np.zeros(1), "RdBu_r", (-40, 40)),
        "m/s",
        drawn,
    )
    axes[-1].remove()
    return section(
        "Mountain Rossby wave",
        f"""`mountain-wave` has no exact answer, so the table gives each run's difference from C48
        at 30 minutes, in metres of 700 hPa height. The wave itself is {signal[0]:.0f} m on day 5
        and {signal[1]:.0f} m on day 15. Long steps would show any
        resonance as noise at the mountain.""",
        table(["Core", "Size", "Step", "Day 5", "Day 15"], rows),
        picture(figure, "mountain-wave", "Northward wind at 700 hPa on day 15"),
    )
