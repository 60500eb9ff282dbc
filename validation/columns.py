"""Run the single-column cases at two steps, and set each beside its large-eddy or observed range.

The ranges were recalled from the papers, so explain a miss before tuning to it. Pictures go to
output/measured/column-CASE.png.
"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.figure import Figure

from ccam.constants import CP_DRY, DAY, KAPPA, P0, R_DRY
from ccam.driver.column.case import run_case
from ccam.driver.column.settings import column_settings
from ccam.io.column.dephy import read_case
from ccam.io.host.netcdf import open_netcdf
from ccam.io.level_sets import build_levels
from ccam.kernels.arrays import Array
from ccam.physics.climate.moisture import SUBLIMATION, VAPORISATION
from validation.common import DATA, OUTPUT

_CLOUDY = 0.005  # the least cover that counts as cloud

Score = tuple[str, float, float, float]
"""What is measured, its value, and the least and the most that pass."""


class Run:
    """A case's record, with what the scores need from it. Profiles are (time, level)."""

    def __init__(self, name: str, changes: list[str]) -> None:
        settings = column_settings([*_CHANGES.get(name, ()), *changes])
        with open_netcdf(str(DATA / "physics" / "column" / f"{name}.nc")) as file:
            self.case = read_case(file)
        record = run_case(self.case, settings, [])
        self.fields, self.hours = record.values, record.seconds / 3600
        self.pressure = build_levels(settings.levels).pressure(self["ps"])
        self.height = self["zg"] - self.case.value(0.0, "orog")
        latent = (VAPORISATION * self["clw"] + SUBLIMATION * self["cli"]) / CP_DRY
        self.thetal = (self["ta"] - latent) * (P0 / self.pressure) ** KAPPA
        self.water = 1000 * (self["hus"] + self["clw"] + self["cli"])
        self.rain = DAY * self["pr"]
        self.liquid, self.ice = 1000 * (self["clwvi"] - self["clivi"]), 1000 * self["clivi"]
        cloud = np.pad(0.01 * self["cl"], ((0, 0), (1, 0)))
        gaps = (1 - np.maximum(cloud[:, 1:], cloud[:, :-1])) / np.maximum(1 - cloud[:, :-1], 1e-9)
        self.cover = 1 - gaps.prod(axis=1)  # with maximum-random overlap
        self.top = np.where(cloud[:, 1:] > _CLOUDY, self.height, 0.0).max(axis=1)

    def __getitem__(self, name: str) -> Array:
        return self.fields.get(name, np.zeros_like(self.hours))

    def mean(self, values: Array, first: float, last: float) -> Array:
        return values[(self.hours > first) & (self.hours <= last)].mean(axis=0)

    def onset(self, has_begun: Array) -> float:
        return float(self.hours[has_begun.argmax()]) if has_begun.any() else np.nan

    def given(self, name: str, record: int) -> Array:
        seconds = 3600 * self.hours[record]
        return self.case.profiles[name].at(seconds, self.height[record], self.pressure[record])


def gabls1(run: Run) -> Iterator[Score]:
    density = run["ps"] / (R_DRY * run["ta"][:, -1])
    yield "depth, m", run.mean(run["zmla"], 8, 9), 140, 280
    yield (
        "u*, m/s",
        run.mean(np.sqrt(np.hypot(run["tauu"], run["tauv"]) / density), 8, 9),
        0.24,
        0.34,
    )
    yield "heat flux, K m/s", run.mean(run["hfss"] / (density * CP_DRY), 8, 9), -0.018, -0.008
    yield "jet, m/s", run.mean(np.hypot(run["ua"], run["va"]), 8, 9).max(), 8.5, np.inf


def bomex(run: Run) -> Iterator[Score]:
    def drift(values: Array, first: Array) -> float:
        return np.sqrt(np.mean((run.mean(values, 3, 6) - first)[run.height[0] < 1400] ** 2))

    yield "drift of θl, K", drift(run.thetal, run.given("thetal", 0)), 0, 0.7
    yield "drift of qt, g/kg", drift(run.water, 1000 * run.given("qt", 0)), 0, 1.2
    yield "cover", run.mean(run.cover, 3, 6), 0.05, 0.3
    yield "liquid, g/m²", run.mean(run.liquid, 3, 6), 0, 30
    yield "rain, mm/day", run.mean(run.rain, 3, 6), 0, 0.3


def armcu(run: Run) -> Iterator[Score]:
    yield "first cloud, UTC", 11.5 + run.onset(run.cover > _CLOUDY), 14, 17
    yield "highest top, m", run.top.max(), 2000, 3500
    yield "most cover", run.cover.max(), 0, 0.5
    yield "last cover", run.cover[-1], 0, 0.01


def rico(run: Run) -> Iterator[Score]:
    yield "cover", run.mean(run.cover, 20, 24), 0.05, 0.4
    yield "rain, mm/day", run.mean(run.rain, 20, 24), 0, 1.5


def fire(run: Run) -> Iterator[Score]:
    """It starts at local midnight."""
    yield "cover at night", run.mean(run.cover, 21, 29), 0.9, 1
    yield "liquid, g/m²", run.mean(run.liquid, 0, 37), 50, 200
    yield (
        "thinnest, local hour",
        run.hours[np.where(abs(run.hours - 15) < 12, run.liquid, 1e9).argmin()],
        12,
        18,
    )
    yield "top, m", run.mean(run.top, 0, 37), 450, 900


def sandu(run: Run) -> Iterator[Score]:
    """It starts at 10 in the morning."""
    height, first_night = run.height[-1], run.mean(run.cover, 10, 19)
    middles = 0.5 * (height[1:] + height[:-1])
    stability = np.diff(run.thetal[-1]) / np.diff(height) * (middles < 3000)
    yield "last inversion, m", middles[stability.argmax()], 1400, 2500
    yield "cover on the first night", first_night, 0.8, 1
    yield "its fall by day 3", first_night - run.mean(run.cover, 48, 56), 0.01, 1


def mpace(run: Run) -> Iterator[Score]:
    yield "cover", run.cover.mean(), 0.9, 1
    yield "liquid, g/m²", run.liquid.mean(), 50, 300
    yield "liquid less ice, g/m²", (run.liquid - run.ice).mean(), 0, np.inf


def lba(run: Run) -> Iterator[Score]:
    yield "rain in 2.5 hours, mm", run.mean(run.rain, 0, 2.5) * 2.5 / 24, 0, 0.1
    yield "highest top, m", run.top.max(), 8000, np.inf


def amma(run: Run) -> Iterator[Score]:
    yield "deep from, UTC (16.5 seen)", 6 + run.onset((run.top > 6000) & (run.rain > 1)), 6, 24


def dynamo(run: Run) -> Iterator[Score]:
    observed = np.array([run.given("ta_nud", record) for record in range(len(run.hours))])
    error = (run["ta"] - observed).mean(axis=0)[run.pressure[0] > 2e4]
    yield "rain, mm/day", run.rain.mean(), 0.85 * 15.1, 1.15 * 15.1
    yield "worst level's mean error, K", abs(error).max(), 0, 3
    yield (
        "flicker, share of the rain",
        abs(np.diff(run.rain, 2)).mean() / 4 / max(run.rain.mean(), 1e-9),
        0,
        0.1,
    )


_CASES: dict[Callable[[Run], Iterator[Score]], float] = {
    **{gabls1: 0.5, bomex: 3, armcu: 4.5, rico: 4.5, fire: 1.5, sandu: 3.5, mpace: 3},
    **dict.fromkeys((lba, amma, dynamo), 18),
}
"""With the height in km up to which each is drawn."""
_CHANGES = {
    "gabls1": ("levels.count=160",),
    "bomex": ("time.duration=6h",),
    "rico": ("time.duration=24h",),
    "fire": ("time.duration=37h",),
}


def draw(name: str, top: float, runs: dict[str, Run], table: str) -> None:
    figure = Figure(figsize=(16, 10), layout="constrained")
    profiles, series, sections = figure.subplots(3, 4)
    for shown, (step, run) in enumerate(runs.items()):
        seen = run.height[-1] < 1000 * top
        speed = np.hypot(run["ua"], run["va"])
        named = {
            "θl, K": run.thetal,
            "qt, g/kg": run.water,
            "wind, m/s": speed,
            "cloud, %": run["cl"],
        }
        for axes, (title, values) in zip(profiles, named.items(), strict=True):
            axes.plot(values[-1, seen], run.height[-1, seen], ".-", label=f"end, {step}")
            if shown == len(runs) - 1:
                axes.plot(values[0, seen], run.height[0, seen], "k:", label="first step")
            axes.set_title(title)
        named = {"cover": run.cover, "liquid, g/m²": run.liquid, "rain, mm/day": run.rain}
        for axes, (title, values) in zip(
            series, (*named.items(), ("zmla, m", run["zmla"])), strict=True
        ):
            axes.plot(run.hours, values, linewidth=0.8)
            axes.set(title=title, xlabel="hours")
        cloud = np.sqrt(0.01 * run["cl"][:, seen].T)
        sections[shown % 2].pcolormesh(
            run.hours, run.height[-1, seen], cloud, cmap="Blues", vmin=0, vmax=1
        )
        sections[shown % 2].set_title(f"√(cloud fraction), {step}")
    profiles[0].legend()
    for axes in sections[2:]:
        axes.set_axis_off()
    sections[2].text(0, 1, table, family="monospace", va="top", in_layout=False)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    figure.savefig(OUTPUT / f"column-{name}.png", dpi=70)


def main() -> None:
    cases = {score.__name__: score for score in _CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--steps", nargs="+", default=["5min", "30min"])
    parser.add_argument("--no-plot", action="store_true")
    options = parser.parse_args()
    for name in options.cases or cases:
        runs = {step: Run(name, [f"time.step={step}", *options.set]) for step in options.steps}
        lines = [f"{name:30}" + "".join(f"{step:>10} " for step in runs) + "  passes (* misses)"]
        for scores in zip(*map(cases[name], runs.values()), strict=True):
            title, _, low, high = scores[0]
            values = (f"{value:10.4g}{' *'[not low <= value <= high]}" for _, value, *_ in scores)
            lines.append(f"  {title:28}{''.join(values)}  {low:.3g} to {high:.3g}")
        print(table := "\n".join(lines), flush=True)
        if not options.no_plot:
            draw(name, _CASES[cases[name]], runs, table)


if __name__ == "__main__":
    main()
