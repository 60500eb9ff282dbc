"""Measure the climate suite on the globe: its budgets, cost and errors, and its feedback.

`weeks` is for finding faults and for tuning cloud. `feedback` runs two years in all. Change the
length or the grid with --set time.duration=... and --set grid.n=...
"""

import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ccam.analysis.plots.view import Box
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import evaluate
from ccam.constants import DAY
from ccam.driver.simulation import Simulation
from ccam.kernels.arrays import Array
from ccam.physics.climate.moisture import FUSION
from validation.common import DATA, UNSTRETCHED, diverging, draw, main, on_cells, rms, start

_FLUXES = ("rsdt", "rsut", "rsutcs", "rlut", "rlutcs", "rsds", "rsus", "rlds", "rlus", "hfss")
_FLUXES += ("hfls", "pr", "prc", "prsn", "evspsbl", "clt", "tas")
_STORES = ("prw", "clwvi", "clivi", "psl", "zmla", "uas")
_SEASONS = ("DJF", "MAM", "JJA", "SON")
_SPIN_UP = 0.2  # of the run


def _run(*changes: str) -> Simulation:
    return start("australia", *UNSTRETCHED, "physics.suite=climate", "grid.n=32", *changes)


def _means(simulation: Simulation) -> dict[str, Array]:
    """Return time means after the spin-up, with the share of that time in each season."""
    state, clock = simulation.state, simulation.clock
    sums: dict[str, Array] = defaultdict(float)
    counts: dict[str, int] = defaultdict(int)
    spin_up = (
        clock.duration - 365 * DAY if clock.duration > 400 * DAY else _SPIN_UP * clock.duration
    )
    for _ in simulation.steps():
        if clock.elapsed > np.ceil(spin_up / DAY) * DAY:
            for name, values in _sample(state, clock.is_due(6 * 3600), clock.now.month):
                sums[name], counts[name] = sums[name] + values, counts[name] + 1
    means = {name: sums[name] / counts[name] for name in sums}
    means["net"] = means["rsdt"] - means["rsut"] - means["rlut"]
    means["swcre"], means["lwcre"] = (means[f"{up}cs"] - means[up] for up in ("rsut", "rlut"))
    return means


def _sample(state: State, is_full: bool, month: int) -> Iterator[tuple[str, Array]]:
    yield from ((name, evaluate(name, state)) for name in _FLUXES + _STORES * is_full)
    yield "seasons", np.arange(4) == month % 12 // 3
    if is_full:
        yield from ((name, evaluate(name, state).astype(float)) for name in ("ta", "ua", "cl"))


def _observed(state: State, seasons: Array) -> dict[str, Array]:
    with xr.open_dataset(DATA / "observed/climate.nc") as file:
        weights = xr.DataArray(seasons, {"season": list(_SEASONS)})
        seen = (weights * file).sum("season")  # cloud effects are annual means in any season
    return {
        name: on_cells(state.columns.grid, seen.lon, seen.lat, field)[state.columns.cells]
        for name, field in seen.items()
        if field.dims == ("lat", "lon") and name in (*_FLUXES, *_STORES, "swcre", "lwcre")
    }


def _report(state: State, means: dict[str, Array]) -> dict[str, Array]:
    """Print global means beside the observed ones, and return the errors."""
    seen, land = _observed(state, means["seasons"]), state.land_fraction > 0.5
    radiation = means["rsds"] - means["rsus"] + means["rlds"] - means["rlus"]
    means["surface"] = radiation - means["hfss"] - means["hfls"] - FUSION * means["prsn"]
    errors = {}
    for name, values in means.items():
        if values.shape == land.shape:
            scale = DAY if name in ("pr", "prc", "prsn", "evspsbl") else 1.0
            line = f"{name:8}{scale * state.columns.mean(values):10.5g}"
            if name in seen:
                errors[name] = scale * (values - seen[name])
                line += f"   observed {scale * state.columns.mean(seen[name]):<8.5g}"
                line += f" rms {rms(state, errors[name], land if name == 'tas' else 1.0):.3g}"
            print(line)
    return errors


def weeks() -> None:
    simulation = _run("time.start=2011-01-01", "time.duration=15d")
    state, means = simulation.state, _means(simulation)
    errors = _report(state, means)
    panels = [
        ("Rain, mm/day", DAY * means["pr"], {"cmap": "YlGnBu", "vmin": 0, "vmax": 15}),
        ("Cloud cover, %", means["clt"], {"cmap": "Blues_r", "vmin": 0, "vmax": 100}),
        *(
            (f"{name} less observed", errors[name], diverging(errors[name]))
            for name in ("pr", "tas", "swcre", "lwcre", "rlut", "psl")
        ),
    ]
    draw("climate", state, [(title, Box(), field, style) for title, field, style in panels])


def feedback() -> None:
    results = []
    for warming in (0, 4):
        simulation = _run("time.duration=411d", f"physics.sea.warming={warming}")
        means = _means(simulation)
        _report(simulation.state, means)
        results.append(
            [simulation.state.columns.mean(means[name]) for name in ("tas", "pr", "net")]
        )
    kelvin, rain, net = np.diff(results, axis=0)[0]
    print(
        f"{kelvin:.2f} K warmer: rain {100 * rain / results[0][1] / kelvin:+.2f} % per K, ", end=""
    )
    print(f"feedback {net / kelvin:+.2f} W/m² per K")


def cost() -> None:
    """Give the processor time of each process over the second day, beside the dry core's."""
    spent: dict[str, float] = defaultdict(float)
    moist = _run("time.duration=2d", "threads=1")
    dry = _run("time.duration=2d", "threads=1", "physics.suite=none", "levels.family=climate")
    clock, state = moist.clock, moist.state
    while not clock.finished:
        if clock.elapsed == DAY:
            spent.clear()
        for name, run in (("core alone", dry), ("core with cloud", moist)):
            began = time.process_time()
            run.core.step(run.state, run.clock)
            run.clock.tick()
            spent[name] += time.process_time() - began
        for process in moist.processes:
            began = time.process_time()
            process.apply(state, clock)
            spent[type(process).__name__] += time.process_time() - began
    for name, seconds in spent.items():
        print(f"{name:18}{1e9 * seconds * clock.step / DAY / state.u.size:6.0f} ns a cell")
    print(f"The suite costs {sum(spent.values()) / spent['core alone'] - 2:.2f} times the core")


if __name__ == "__main__":
    main(__doc__, {"weeks": weeks, "feedback": feedback, "cost": cost})
