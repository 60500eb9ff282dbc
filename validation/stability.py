"""Measure stability and conservation over real terrain: the figures of docs/accuracy.md."""

from functools import partial

import numpy as np

from ccam.analysis.plots.view import Box, Disc, view_of
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import evaluate
from ccam.grid.cubic import CubicGrid
from validation.common import AUSTRALIA, DATA, UNSTRETCHED, diverging, draw, main, rms, start

NCEP = (f"initial.files={DATA}/ncep/*.nc", "physics.suite=none")


def stability(name: str, *changes: str) -> None:
    bell = ("tracers.bell.radius_km=3000", "tracers.bell.lat=40")
    simulation = start("australia", *NCEP, *bell, *changes)
    state = simulation.state

    def masses() -> np.ndarray:
        fractions = [1.0, *state.tracers.values()]
        return np.array(
            [state.columns.integral((q * state.thickness()).sum(axis=1)) for q in fractions]
        )

    initial, strongest = masses(), max(simulation.steps())
    print(f"strongest wind {strongest:.0f} m/s")
    print(f"masses of air, water and tracer change by {masses() / initial - 1}")
    print(f"tracer from {state.tracers['bell'].min():.3g} to {state.tracers['bell'].max():.3g}")
    draw_vertical_motion(name, state)


def rest() -> None:
    """The standard atmosphere over real terrain: CSIRO-9's sigma levels against its hybrid ones."""
    for truncation, count in (("R21", 9), ("T63", 18)):
        for family in ("A1", "csiro9"):
            size = (f"grid.truncation={truncation}", f"levels.count={count}", "time.duration=3d")
            still = ("core=csiro9", "initial.case=rest", f"levels.family={family}")
            simulation = start("baroclinic-steady", *still, *size)
            simulation.run()
            state = simulation.state
            aloft = state.levels.pressure(np.array(1e5)) < 1e4
            speed = np.hypot(state.u, state.v)[:, aloft]
            typical = rms(state, np.sqrt((speed**2).mean(axis=1)))
            print(f"{truncation} {family}: {typical:.3f} m/s rms, {speed.max():.2f} at most")


def draw_vertical_motion(name: str, state: State) -> None:
    grid = state.columns.grid
    stretched = isinstance(grid, CubicGrid) and grid.stretch > 1
    views = (Box(), view_of(grid) if stretched else Disc(180.0, 90.0, 70.0))
    omega = evaluate("wap", state, np.array([50_000.0, 10_000.0])).T
    panels = [
        (f"Vertical velocity at {level} hPa (Pa/s)", view, field, diverging(field))
        for level, field in zip((500, 100), omega, strict=True)
        for view in views
    ]
    draw(name, state, panels)


if __name__ == "__main__":
    main(
        __doc__,
        {
            "month": partial(stability, "month", *UNSTRETCHED, "time.duration=30d"),
            "month-stretched": partial(
                stability, "month-stretched", *AUSTRALIA, "time.duration=30d"
            ),
            "rest": rest,
            "stretch-10": partial(stability, "stretch-10", *AUSTRALIA, "grid.stretch=10"),
        },
    )
