"""What a run tells its user: before it starts, when it stops, and in its weather map."""

from pathlib import Path

import numpy as np

from ccam.atmosphere.clock import Clock, format_date, format_duration
from ccam.atmosphere.variables import evaluate
from ccam.driver import cost, run_time
from ccam.driver.cost import format_bytes
from ccam.driver.plan import Plan
from ccam.driver.simulation import Simulation
from ccam.io.output_folder import replacing
from ccam.kernels import timers


def describe(
    plan: Plan, folder: Path, resumed_from: Path | None, more: list[str], spent: float
) -> str:
    """`more` are notes besides the plan's, and `spent` the seconds of setting up so far."""
    settings, clock, world = plan.settings, plan.clock, plan.state.columns.world
    nudging = (
        settings.nudging
        and f"{settings.nudging.method}, of {', '.join(settings.nudging.variables)}"
    )
    needs, threads = cost.estimate(plan), plan.threads
    rows = {
        "Core": f"{settings.core}, {'non-' * (not settings.dynamics.hydrostatic)}hydrostatic",
        "Grid": plan.state.columns.grid,
        "Levels": f"{settings.levels.count} of {settings.levels.file or settings.levels.family}",
        "Start": f"{format_date(clock.start)}, from {settings.initial.case or 'initial.files'}",
        "Resumed": resumed_from and f"at {format_date(clock.now)}, from {resumed_from}",
        "Length": f"{settings.time.duration} in steps of {format_duration(clock.step)}",
        "Physics": settings.physics.suite,
        "Nudging": nudging or "none",
        "Ranks": f"{world.size}, with {threads} thread{'s' * (threads > 1)} each",
        "Memory": f"about {format_bytes(needs.memory)}",
        "Disk": f"about {format_bytes(needs.history)} of history "
        f"and {format_bytes(needs.checkpoints)} of checkpoints",
        "Time": run_time.predict(plan, spent),
    }
    notes = [*plan.notes, *more, *world.on_root(lambda: cost.disk_warning(needs, folder))]
    labelled = [
        ("Warning", n.removeprefix("Warning: ")) if n.startswith("Warning: ") else ("Note", n)
        for n in notes
    ]
    return "\n".join(f"  {label:<8} {text}" for label, text in [*rows.items(), *labelled] if text)


def summarise(simulation: Simulation) -> str:
    parts = timers.breakdown()
    shares = {part: seconds / sum(parts.values()) for part, seconds in parts.items()}
    listed = ", ".join(f"{part} {share:.0%}" for part, share in shares.items() if share >= 0.02)
    return (
        f"The mass fixer has changed pressure by {-simulation.core.mass_correction:+.3g} Pa.\n"
        f"{_energy_budget(simulation)}\n"
        f"Where the time went: {listed}."
    )


def _energy_budget(simulation: Simulation) -> str:
    lost = simulation.energy_fixer.lost / max(simulation.clock.elapsed, 1)
    if simulation.settings.energy_fixer:
        return f"The energy fixer has added {lost:+.3g} W/m²."
    return f"The dynamics has changed total energy by {-lost:+.3g} W/m², which no fixer undoes."


def stopped(reason: str, clock: Clock, checkpoint: Path | None) -> str:
    saved = f" The checkpoint is {checkpoint}: add --resume to continue." if checkpoint else ""
    return f"Stopped by {reason} at {format_date(clock.now)}.{saved}"


@timers.timed("output")
def draw_weather_map(simulation: Simulation, path: Path) -> None:
    state, level = simulation.state, np.array([85_000.0])
    names = ("psl", "ta", "ua", "va")
    whole = state.columns.gather(np.column_stack([evaluate(name, state, level) for name in names]))
    has_land = bool(state.columns.maximum(state.land_fraction) > 0.0)
    if whole is not None:
        from ccam.analysis.plots.weather import draw_weather

        title = f"{format_date(simulation.clock.now)} UTC"
        fields = dict(zip(names, whole.T, strict=True))
        with replacing(path) as draft:
            draw_weather(draft, state.columns.grid, fields, title, has_land)
