"""Measure the physics over long runs: the figures of docs/accuracy.md."""

import numpy as np
from netCDF4 import Dataset

from ccam.analysis.plots.view import Box
from ccam.atmosphere.variables import evaluate
from ccam.constants import DAY, GRAVITY
from validation.common import DATA, UNSTRETCHED, draw, main, on_cells, rms, start

MEANS = ("pr", "prc", "evspsbl", "hfls", "hfss", "rlut", "rsds", "prw", "tas", "psl")


def year() -> None:
    simulation = start("australia", *UNSTRETCHED, "grid.n=32", "time.duration=1y")
    state, clock, columns = simulation.state, simulation.clock, simulation.state.columns
    water = evaluate("prw", state)
    dry_mass = columns.integral(state.surface_pressure - GRAVITY * water)
    sums = {name: np.zeros((13, columns.size)) for name in (*MEANS, "count", "eddy", "u", "v")}
    strongest = 0.0
    for wind in simulation.steps():
        strongest, month = max(strongest, wind), clock.date(clock.elapsed - 1).month
        if clock.elapsed:
            level = np.argmin(abs(state.levels.b_full - 0.25))
            fields = {name: evaluate(name, state) for name in MEANS}
            fields |= {
                "count": 1,
                "u": state.u[:, level],
                "v": state.v[:, level],
                "eddy": state.v[:, level] ** 2,
            }
            for name, field in fields.items():
                sums[name][[0, month]] += field
    annual, june = (
        {name: total[m] / max(sums["count"][m, 0], 1) for name, total in sums.items()}
        for m in (0, 6)
    )

    print(f"strongest wind {strongest:.0f} m/s; global means:")
    for name in MEANS:
        print(f"  {name} {columns.mean(annual[name]) * (DAY if name in MEANS[:3] else 1):.4g}")
    stored = columns.mean(evaluate("prw", state) - water) / clock.duration
    residual = (columns.mean(annual["evspsbl"] - annual["pr"]) - stored) / columns.mean(
        annual["pr"]
    )
    drift = (
        columns.integral(state.surface_pressure - GRAVITY * evaluate("prw", state)) / dry_mass - 1
    )
    print(f"water budget open by {residual:.1e} of rain; dry mass changed by {drift:.1e}")

    with Dataset(DATA / "hosts/NCEP_06_climo.nc") as file:
        observed = on_cells(columns.grid, file["lon"][:], file["lat"][:], file["TREFHT"][0])
    error = june["tas"] - observed[columns.cells]
    land = state.land_fraction > 0.5
    bias = columns.integral(error * land) / columns.integral(land * 1.0)
    print(f"June 2 m temperature over land: {rms(state, error, land):.2f} K rms, bias {bias:.2f} K")

    storms = np.sqrt(annual["eddy"] - annual["v"] ** 2)
    panels = [
        ("Annual rain (mm/day)", annual["pr"] * DAY, {"cmap": "YlGnBu", "vmin": 0, "vmax": 12}),
        (
            "Storm tracks: deviation of northward wind near 250 hPa (m/s)",
            storms,
            {"cmap": "magma_r"},
        ),
        (
            "June 2 m temperature less NCEP's (K)",
            error,
            {"cmap": "RdBu_r", "vmin": -12, "vmax": 12},
        ),
        (
            "Annual eastward wind near 250 hPa (m/s)",
            annual["u"],
            {"cmap": "RdBu_r", "vmin": -50, "vmax": 50},
        ),
        ("Annual sea-level pressure (hPa)", annual["psl"] / 100, {"cmap": "Spectral_r"}),
        ("Annual outgoing longwave radiation (W/m²)", annual["rlut"], {"cmap": "inferno"}),
    ]
    draw("year", state, [(title, Box(), field, style) for title, field, style in panels])


if __name__ == "__main__":
    main(__doc__, {"year": year})
