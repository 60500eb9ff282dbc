"""The conformal-cubic core over real terrain: false winds, noise, and what the fixers put back."""

import numpy as np
from scipy.fft import dctn

from ccam.atmosphere.state import State
from ccam.constants import DAY
from ccam.kernels.arrays import Array
from validation.common import AUSTRALIA, DATA, rms, start
from validation.runs import CUBIC, panels, picture, section, table

RANGES = {"Himalaya": (85, 28.5), "Andes": (-70, -32), "New Zealand": (170, -43.7)}
_SINGLE = "precision=float32"


def wind_aloft(*changes: str) -> tuple[float, float]:
    """Start at rest. Return the rms and the strongest wind above 100 hPa after three days."""
    simulation = start("forecast", "initial.case=rest", "time.duration=3d", *changes)
    simulation.run()
    state = simulation.state
    speed = np.hypot(state.u, state.v)[:, state.levels.eta < 0.1]
    return rms(state, np.sqrt((speed**2).mean(axis=1))), float(speed.max())


def hybrid() -> str:
    rows = []
    for core, size in ((CUBIC, "grid.n=48"), ("csiro9", "grid.truncation=R21")):
        run = (f"core={core}", size, "levels.count=18", _SINGLE)
        winds = [wind_aloft(*run, f"levels.family={family}") for family in ("A1", "csiro9")]
        rows.append([f"`{core}`", "C48" if core == CUBIC else "R21", *winds[0], *winds[1]])
    return section(
        "Hybrid levels at rest",
        """The standard atmosphere starts at rest over real terrain, so any wind is error. These are
        winds above 100 hPa after three days, in m/s, on the 18 levels of families `A1` and
        `csiro9`, which coincide over the sea.""",
        table(["Core", "Size", "Sigma, rms", "Largest", "Hybrid, rms", "Largest"], rows),
    )


def fine_panel(state: State, field: Array) -> Array:
    n = round((state.columns.size / 6) ** 0.5)
    return field[np.argsort(state.columns.cells)].reshape(6, n, n, *field.shape[1:])[1]


def variance_in_waves(panel: Array, shortest: float, longest: float) -> Array:
    """Return the variance in waves of these lengths, in cells, from a cosine transform."""
    n = len(panel)
    number = np.hypot(*np.indices((n, n)))
    band = (number > 2 * n / longest) & (number <= 2 * n / shortest)
    return (dctn(panel, axes=(0, 1), norm="ortho")[band] ** 2).sum(axis=0) / n**2


def short_wave_share(state: State) -> Array:
    """Return the share of ω's variance on the fine panel that is under three cells, by level."""
    omega = fine_panel(state, state.omega_over_p * state.pressure())
    return variance_in_waves(omega, 1, 3) / omega.var(axis=(0, 1))


def noise() -> str:
    rows, (figure, axes) = [], panels(2, 3, 6.6)
    runs = [(name, 200, "A1", "none") for name in RANGES]
    runs += [("Himalaya", 400, "A1", "none"), ("Himalaya", 400, "climate", "regional")]
    for (name, step, family, suite), each in zip(runs, axes, strict=False):
        grid = (
            f"grid.lon={RANGES[name][0]}",
            f"grid.lat={RANGES[name][1]}",
            "grid.resolution_km=10",
        )
        time = ("time.duration=1d", f"time.step={step}", f"physics.suite={suite}")
        simulation = start("forecast", *grid, *time, f"levels.family={family}", _SINGLE)
        simulation.run()
        state = simulation.state
        relief = variance_in_waves(fine_panel(state, state.surface_height), 6, 12) ** 0.5
        rows.append(
            [name, f"`{family}`", step, float(relief), 100 * float(short_wave_share(state).max())]
        )

        omega = fine_panel(state, state.omega_over_p * state.pressure())
        omega = omega[..., abs(state.levels.eta - 0.3).argmin()]
        figure.colorbar(
            each.imshow(omega, cmap="RdBu_r", vmin=-abs(omega).max(), vmax=abs(omega).max())
        )
        each.set(title=f"{name}, {family}, {step} s", xticks=[], yticks=[])
        if suite != "none":
            rain = DAY * fine_panel(state, state.diagnostics["pr"])
            figure.colorbar(axes[-1].imshow(rain, cmap="Blues"))
            axes[-1].set(title=f"{name}: rain, mm/day", xticks=[], yticks=[])
    return section(
        "Noise over steep ground",
        """Real weather runs for a day at C48 stretched to 10 km. The last run has the `regional`
        suite, and the others no physics. The
        default step is 200 s. Relief is the fine panel's rms height in waves of 6 to 12 cells.
        Noise is the share of the variance of ω in waves under 3 cells, on the worst level. The
        maps are of ω near η = 0.3, in Pa/s, cell by cell.""",
        table(["Place", "Levels", "Step (s)", "Relief (m)", "Noise (%)"], rows),
        picture(figure, "noise", "Vertical velocity and rain on the fine panel"),
    )


def budgets() -> str:
    ncep = (f"initial.files={DATA}/ncep/*.nc", "physics.suite=none", *AUSTRALIA)
    physics = ("grid.n=32", "physics.suite=regional")
    runs = {
        "C32, `regional`": physics,
        "C48 stretched 3.33, no physics": ncep,
    }
    rows = []
    for title, changes in runs.items():
        simulation = start("forecast", *changes, "time.duration=10d", _SINGLE)
        strongest, seconds = max(simulation.steps()), simulation.clock.duration
        air = -simulation.core.mass_correction / 100 * DAY / seconds
        rows.append([title, air, simulation.energy_fixer.lost / seconds, float(strongest)])
    return section(
        "Air and energy lost",
        "These are what the core loses, before its fixers, in ten days of real weather.",
        table(["Run", "Air (hPa/day)", "Energy (W/m²)", "Strongest wind (m/s)"], rows),
    )
