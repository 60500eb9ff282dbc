"""Non-hydrostatic waves against linear theory, and the small-planet tests of DCMIP."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.polynomial import legendre

from ccam.atmosphere.state import State
from ccam.atmosphere.variables import evaluate
from ccam.cases import small_planet
from ccam.constants import CP_DRY, GRAVITY, KAPPA, P0
from ccam.driver.build import build
from ccam.driver.plan import make_plan
from ccam.driver.settings import read_settings
from ccam.grid import sphere
from ccam.kernels.arrays import Array
from ccam.parallel.world import World
from validation.common import start
from validation.linear_wave import SCALE_HEIGHT, TEMPERATURE, WIND, flow_over
from validation.runs import panels, picture, section, table

HILL, HALF_WIDTH = 1.0, 1e3
_RADIUS, _RIDGE_LENGTH = 100e3, 12e3  # the ridge fades beyond this far from the equator
_ACROSS, _UP = np.linspace(-3e3, 8e3, 56), np.linspace(250.0, 7e3, 28)
SINGLE = "precision=float32"


def along_equator(state: State, field: Array, lon: Array, heights: Array) -> Array:
    """Return a field shaped (height, longitude)."""
    grid, order = state.columns.grid, np.argsort(state.columns.cells)
    onto = grid.interpolation(sphere.to_vector(lon, 0.0 * lon), cubic=True)
    levels, values = (onto @ each[order] for each in (evaluate("zg", state), field))
    columns = zip(levels[:, ::-1], values[:, ::-1], strict=True)
    return np.array([np.interp(heights, *column) for column in columns]).T


def ridge_theory(hydrostatic: bool = False) -> Array:
    """Return w over a ridge h b²/(x² + b²), shaped (height, distance)."""
    step = 0.002 / HALF_WIDTH
    k = np.arange(0.5 * step, 12.0 / HALF_WIDTH, step)
    scorer = GRAVITY**2 / (CP_DRY * TEMPERATURE * WIND**2) - 0.25 / SCALE_HEIGHT**2
    m = np.sqrt(scorer - k**2 * (not hydrostatic) + 0j)
    at_ground = 1j * k * WIND * HILL * HALF_WIDTH * np.exp(-k * HALF_WIDTH) * step
    waves = (at_ground * np.exp(1j * m * _UP[:, None])) @ np.exp(1j * k[:, None] * _ACROSS)
    return np.exp(0.5 * _UP / SCALE_HEIGHT)[:, None] * waves.real


def flow_over_ridge(n: int, spacing_km: float, levels: int, *changes: str) -> Array:
    """Return w likewise, once the waves are steady."""

    def ridge(lon: Array, lat: Array) -> Array:
        x, y = _RADIUS * np.radians(lon - 180.0), _RADIUS * np.radians(lat)
        return HILL / (1.0 + (x / HALF_WIDTH) ** 2) * np.exp(-((y / _RIDGE_LENGTH) ** 4))

    case = ("initial.case=isothermal", "planet.rotation=0", f"planet.radius={_RADIUS}")
    grid = (f"grid.n={n}", "grid.lon=180", "grid.lat=0", f"grid.resolution_km={spacing_km}")
    column = ("levels.family=log-pressure", f"levels.count={levels}", "levels.top=0.05")
    more = ("time.duration=1h", "dynamics.sponge_base=0.22")
    settings = read_settings(None, [*case, *grid, *column, *more, *changes])
    with TemporaryDirectory() as folder:
        simulation = build(
            make_plan(settings, World.alone(), Path(folder), fields=flow_over(ridge))
        )
    simulation.streams = []
    simulation.run()
    state = simulation.state
    return along_equator(state, evaluate("wa", state), 180.0 + np.degrees(_ACROSS / _RADIUS), _UP)


def relative_error(found: Array, truth: Array) -> float:
    return float(np.sqrt(np.mean((found - truth) ** 2) / np.mean(truth**2)))


def ridge() -> str:
    truth = ridge_theory()
    runs = {
        name: flow_over_ridge(40, 0.5, 56, f"dynamics.hydrostatic={flag}")
        for name, flag in (("Non-hydrostatic", "false"), ("Hydrostatic", "true"))
    }
    figure, axes = panels(1, 3, 3.0)
    for each, (name, w) in zip(axes, ({"Theory": truth} | runs).items(), strict=True):
        steps = np.linspace(-13, 13, 14)
        drawn = each.contourf(
            _ACROSS / 1e3, _UP / 1e3, 1e3 * w, steps, cmap="RdBu_r", extend="both"
        )
        each.set(title=name, xlabel="Distance (km)")
    axes[0].set_ylabel("Height (km)")
    figure.colorbar(drawn, ax=axes, label="Upward wind (mm/s)")
    return section(
        "Linear non-hydrostatic wave",
        """Isothermal air at 250 K flows at 20 m/s over a ridge 1 m high, with a half-width of 1 km.
        The grid is C40 stretched to 500 m, with 56 levels up to 22 km and the sponge above 11 km.
        This is the rms error of the upward wind after an hour, over the area drawn, as a share
        of the analytic solution's own rms.""",
        table(list(runs), [[relative_error(w, truth) for w in runs.values()]]),
        picture(figure, "ridge", "Upward wind over the ridge, in theory and with each option"),
    )


def pulse_theory(angle: Array, seconds: float, radius: float) -> Array:
    """Return θ′ at mid-height in Boussinesq air under a lid, at degrees from the pulse's centre."""
    nodes, weights = legendre.leggauss(600)
    pulse = 1.0 / (1.0 + (radius * np.arccos(nodes) / small_planet.PULSE_WIDTH) ** 2)
    degree = np.arange(150)
    amplitude = (degree + 0.5) * ((weights * pulse) @ legendre.legvander(nodes, degree[-1]))
    across, up = degree * (degree + 1.0) / radius**2, (2.0 * np.pi / small_planet.WAVELENGTH) ** 2
    frequency = small_planet.FREQUENCY * np.sqrt(across / (across + up))
    return legendre.legval(np.cos(np.radians(angle)), amplitude * np.cos(frequency * seconds))


def spread_pulse(lon: Array, heights: Array, *changes: str) -> tuple[Array, Array]:
    """Return θ′ of test 3-1 at its end, and the theory's at mid-height."""
    simulation = start("gravity-wave", *changes)
    simulation.run()
    state, seconds = simulation.state, simulation.clock.elapsed
    theta = state.temperature * (P0 / state.pressure()) ** KAPPA
    growth = np.exp(small_planet.FREQUENCY**2 / GRAVITY * evaluate("zg", state))
    anomaly = along_equator(state, theta - small_planet.TEMPERATURE * growth, lon, heights)
    centre = small_planet.PULSE_LON + np.degrees(WIND * seconds / state.planet.radius)
    return anomaly, pulse_theory(lon - centre, seconds, state.planet.radius)


def gravity_wave() -> str:
    lon, heights, sizes = np.arange(0.0, 360.0), np.linspace(500.0, 9500.0, 19), (24, 48, 96)
    runs = {
        n: spread_pulse(lon, heights, f"grid.n={n}", f"time.step={720 // n}s") for n in (24, 48)
    }
    runs[96] = spread_pulse(lon, heights, "grid.n=96", "time.step=8s", SINGLE)
    (finest, theory), (figure, (above, below)) = runs[96], panels(2, 1, 5.5)
    drawn = above.contourf(lon, heights / 1e3, finest, np.linspace(-0.09, 0.09, 19), cmap="RdBu_r")
    above.set(title="C96", ylabel="Height (km)")
    figure.colorbar(drawn, ax=above, label="θ′ (K)")
    for n in sizes:
        below.plot(lon, runs[n][0][9], label=f"C{n}")
    below.plot(lon, theory, "k:", label="Boussinesq theory")
    below.set(xlabel="Longitude", ylabel="θ′ at 5 km (K)", xlim=(0, 359))
    below.legend(ncols=4)
    rows = [
        [f"C{n}", float(found[9].max()), float(found[9].min()), float(lon[found[9].argmax()])]
        for n, (found, _) in runs.items()
    ]
    for row, (found, _) in zip(rows, runs.values(), strict=True):
        row.append("" if found is finest else relative_error(found, finest))
    return section(
        "Gravity wave on a small planet",
        f"""The preset `gravity-wave` is DCMIP's test 3-1, here with steps of 30, 15 and 8 seconds.
        The table has θ′ at 5 km on the equator after an hour. Boussinesq theory, which leaves out
        the flow's curvature and the fall of density, has extremes of {theory.max():.3f} and
        {theory.min():.3f} K. The difference is an rms over the area drawn, as a share of C96's own.
        Most of it is a lag of the short waves that run with the wind, which shrinks with the
        step.""",
        table(
            ["Grid", "Highest (K)", "Lowest (K)", "Leading crest (°E)", "Difference from C96"], rows
        ),
        picture(figure, "gravity-wave", "The train of waves along the equator"),
    )


def lee_waves() -> str:
    lon, heights = np.linspace(10.0, 270.0, 261), np.arange(500.0, 17_001.0, 250.0)
    (figure, axes), rows = panels(2, 2, 6.0), []
    for preset, (left, right) in zip(
        ("lee-waves", "trapped-waves"), np.reshape(axes, (2, 2)), strict=True
    ):
        coarser = None
        for n, levels in ((16, 24), (24, 32), (36, 48)):
            simulation = start(preset, f"grid.n={n}", f"levels.count={levels}", SINGLE)
            simulation.run()
            state = simulation.state
            fields = (evaluate("wa", state), state.temperature - small_planet.TEMPERATURE)
            w, warming = (along_equator(state, field, lon, heights) for field in fields)
            peaks = abs(w[np.searchsorted(heights, [2e3, 5e3, 10e3])]).max(axis=1)
            change = "" if coarser is None else relative_error(coarser, w)
            rows.append([f"`{preset}`", f"C{n}, {levels}", *map(float, peaks), change])
            coarser = w
        for each, values, label in ((left, w, "w (m/s)"), (right, warming, "T′ (K)")):
            steps = np.linspace(-1.0, 1.0, 21)
            drawn = each.contourf(lon, heights / 1e3, values, steps, cmap="RdBu_r", extend="both")
            each.set(title=preset, xlabel="Longitude", ylabel="Height (km)")
            figure.colorbar(drawn, ax=each, label=label)
    head = ["Preset", "Grid, levels", "At 2 km", "At 5 km", "At 10 km", "Change from the row above"]
    return section(
        "Mountain waves on a small planet",
        """These are DCMIP's tests 2-1 and 2-2 after two hours, with the model's own sponge in place
        of their relaxation. The table has the strongest vertical wind on the equator, in m/s. For
        `lee-waves`, linear theory on a plane gives about 0.7, 0.6 and 0.35. The change is the rms
        difference of w over the area drawn, as a share of its own rms.""",
        table(head, rows),
        picture(figure, "lee-waves", "Upward wind and temperature along the equator"),
    )


def supercell() -> str:
    simulation, (figure, axes) = start("supercell", SINGLE), panels(2, 4, 6.0)
    state, rows = simulation.state, []
    lon, lat = state.columns.lon, state.columns.lat
    near = (abs(lon - 180.0) < 50.0) & (abs(lat) < 60.0)
    strongest = 0.0
    for _ in simulation.steps():
        w = evaluate("wa", state)
        strongest = max(strongest, float(w.max()))
        if simulation.clock.elapsed % 1800 or not simulation.clock.elapsed:
            continue
        level = abs(evaluate("zg", state).mean(axis=0) - 5e3).argmin()
        cores = [lat[side][w[side, level].argmax()] for side in (lat > 0.0, lat < 0.0)]
        minutes, at = simulation.clock.elapsed // 60, len(rows)
        rows.append([minutes, strongest, *map(float, cores)])
        strongest = 0.0
        layers = ((w, -10.0, 30.0, "w (m/s)"), (1e3 * state.tracers["qrain"], 0, 12, "Rain (g/kg)"))
        for each, (values, low, high, label) in zip(axes[at::4], layers, strict=True):
            drawn = each.tripcolor(
                lon[near], lat[near], values[near, level], shading="gouraud", vmin=low, vmax=high
            )
            each.set(title=f"{minutes} minutes", xlim=(145, 215), ylim=(-45, 45), aspect="equal")
            if at == 3:
                figure.colorbar(drawn, ax=each, label=label)
    return section(
        "Supercell",
        """The preset `supercell` is the test of DCMIP 2016, at 1 km. Its fixed diffusion acts
        along the levels only. The models of that comparison split the storm within an hour, and
        have updraughts of about 30 to 50 m/s at this spacing.""",
        table(["Minutes", "Strongest updraught since the row above (m/s)", "Northern storm (°N)",
            "Southern storm (°N)"], rows),
        picture(figure, "supercell", "Upward wind and rain at 5 km, as the storm splits"),
    )  # fmt: skip
