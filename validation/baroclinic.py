"""The steady jet and the growing wave of Jablonowski and Williamson (2006)."""

from pathlib import Path
from typing import Any

import numpy as np
from netCDF4 import Dataset

from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.io.history.reading import History
from validation.common import DATA, on_cells
from validation.runs import (
    CUBIC,
    FOLDER,
    history,
    maps,
    panels,
    picture,
    rms,
    run,
    section,
    table,
    with_orders,
)

SIZES = {
    CUBIC: ("C24", "C48", "C96"),
    "ccm3": ("T21", "T42", "T85"),
    "csiro9": ("T21", "T42", "T85"),
}
_K4 = {"T21": 2e16, "T42": 1e16, "T85": 1e15}  # those of the peer's runs
_PEERS = {"C48": "Fortran CCAM 1.32", "T42": "Dinosaur 1.08", "T85": "Dinosaur 0.25"}


def _run(case: str, core: str, size: str, label: str = "", **settings: Any) -> History:
    if core != CUBIC:
        settings["dynamics"] = {"k2": 0, "k4": _K4[size]}
    output = {"daily": {"variables": ["ps", "va", "wap"]}}
    folder = run(
        f"baroclinic-{case}",
        core,
        size,
        label,
        output=output,
        checkpoint={"write": False},
        **settings,
    )
    return history(folder / "daily.nc")


def _errors(saved: History) -> tuple[float, float, str]:
    with Dataset(DATA / "reference/jw06_wave_reference.nc") as file:
        truth = [
            on_cells(saved.grid, file["lon"][:], file["lat"][:], file["ps"][day]) for day in (7, 9)
        ]
    early, late = (saved.level("ps", day) / 100 for day in (7, 9))
    return rms(saved, early - truth[0]), rms(saved, late - truth[1]), f"{late.min():.1f}"


def hybrid_table() -> Path:
    """Write 26 layers that are equal over the sea, and isobaric above 200 hPa."""
    eta, path = np.linspace(0.0, 1.0, 27), FOLDER / "hybrid-levels.csv"
    b = np.clip((eta - 0.2) / 0.8, 0.0, 1.0) ** 1.3
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.c_[eta - b, b], "%.12f", ",", header="hyai,hybi", comments="")
    return path.resolve()


def wave() -> str:
    rows, drawn = [], {}
    for core, sizes in SIZES.items():
        runs = [_run("wave", core, size) for size in sizes]
        errors = [_errors(saved) for saved in runs]
        for size, error, order in zip(
            sizes, errors, with_orders([each[1] for each in errors]), strict=True
        ):
            rows.append([f"`{core}`", size, *error, order, _PEERS.get(size, "")])
        drawn |= {
            f"{core}, {size}": (saved.grid, saved.level("ps", 9) / 100)
            for size, saved in zip(sizes, runs, strict=True)
        }
    turned = _run("wave", CUBIC, "C48", "turned", grid={"lon": 71, "lat": 38})
    single = _run("wave", CUBIC, "C48", "float32", precision="float32")
    rows.insert(
        3, [f"`{CUBIC}`", "C48, vertices in the jet", *_errors(turned), "", "Fortran CCAM 1.44"]
    )
    rows.insert(4, [f"`{CUBIC}`", "C48, float32", *_errors(single), "", ""])
    hybrid = _run("wave", CUBIC, "C48", "hybrid", levels={"file": hybrid_table()})
    rows.insert(5, [f"`{CUBIC}`", "C48, hybrid levels", *_errors(hybrid), "", ""])
    compressible = _run("wave", CUBIC, "C48", "compressible", dynamics={"hydrostatic": False})
    rows.insert(6, [f"`{CUBIC}`", "C48, non-hydrostatic", *_errors(compressible), "", ""])
    gap = compressible.level("ps", 9) / 100 - drawn[f"{CUBIC}, C48"][1]

    figure, axes = panels(3, 3, 5.6)
    maps(
        axes,
        Box((90, 270, 20, 80)),
        colour_scale(np.zeros(1), "Spectral_r", (940, 1025)),
        "hPa",
        drawn,
    )
    return section(
        "Baroclinic wave",
        f"""`baroclinic-wave` is compared with a T127 solution, whose own error on day 9 is near
        0.1 hPa and whose lowest pressure is 941.7 hPa. Errors are of surface pressure, in hPa. The
        spectral runs have `k2` = 0, and `k4` = 2e16, 1e16 and 1e15. The grid with vertices
        in the jet is centred on 71°E 38°N. Every cubic run takes 30-minute steps, so the order
        falls at C96. On day 9, the non-hydrostatic run differs from the hydrostatic one by
        {rms(compressible, gap):.3f} hPa rms, and by {abs(gap).max():.3f} at most.""",
        table(
            ["Core", "Size", "Day 7", "Day 9", "Lowest on day 9", "Order", "Peer on day 9"], rows
        ),
        picture(figure, "wave", "Surface pressure on day 9"),
    )


def steady() -> str:
    rows, (figure, (axes,)) = [], panels(1, 1, 3.6)
    for (core, sizes), style in zip(SIZES.items(), ("-", "--", ":"), strict=True):
        for size, colour in zip(sizes, ("C0", "C1", "C2"), strict=True):
            saved = _run("steady", core, size)
            drift = [
                rms(saved, saved.level("ps", day) / 100 - 1000)
                for day in range(1, len(saved.stamps))
            ]
            wind = np.sqrt(saved.area_mean((saved.values("va", 5) ** 2).mean(axis=1)))
            rows.append(
                [f"`{core}`", size, drift[4], float(wind), "Fortran CCAM 0.072" * (size == "C48")]
            )
            axes.semilogy(
                range(1, len(drift) + 1), drift, style, color=colour, label=f"{core}, {size}"
            )
    axes.set(xlabel="Day", ylabel="Error of surface pressure (hPa)")
    figure.legend(loc="outside right center")
    return section(
        "Baroclinic steady state",
        """`baroclinic-steady` should not change. These are its errors on day 5. The jet is
        unstable, so any error that varies with longitude grows, and the cube's seeds one. The
        spectral cores keep the symmetry. Each has a floor that its 26 levels set, and the
        cube's off-centring adds to that. The curves of `csiro9` lie under those of `ccm3`.""",
        table(["Core", "Size", "Surface pressure (hPa)", "Northward wind (m/s)", "Peer"], rows),
        picture(figure, "steady", "Errors of the steady state against time"),
    )
