"""Run the standard test cases on every core, and write docs/validation.md with its figures.

All of it takes about ten hours on one core. Runs are kept in output/validation and are resumed,
so a second call only draws. Name cases to redo just their sections.
"""

import argparse
import re
from pathlib import Path

from validation import (
    added_value,
    baroclinic,
    climate,
    downscaling,
    held_suarez,
    linear_wave,
    mountains,
    nonhydrostatic,
    runs,
    stability,
    storms,
    transport,
    weather,
    year,
)

CASES = {
    "climate": climate.climate,
    "warmer-sea": climate.warmer_sea,
    "added-value": added_value.added_value,
    "second-nest": added_value.second_nest,
    "downscaling": downscaling.downscaling,
    "wave": baroclinic.wave,
    "steady": baroclinic.steady,
    "held-suarez": held_suarez.climate,
    "deformation": transport.deformation,
    "rest": mountains.rest,
    "mountain-wave": mountains.wave,
    "linear-wave": linear_wave.linear_wave,
    "ridge": nonhydrostatic.ridge,
    "gravity-wave": nonhydrostatic.gravity_wave,
    "lee-waves": nonhydrostatic.lee_waves,
    "supercell": nonhydrostatic.supercell,
    "hybrid": stability.hybrid,
    "noise": stability.noise,
    "southern-alps": storms.southern_alps,
    "himalaya": storms.himalaya,
    "budgets": stability.budgets,
    "forecast": weather.forecast,
    "year": year.climate,
}

_HEAD = """# Validation

`python -m validation` writes this page. It runs the presets named below at their default
settings, unless it says otherwise, and reads reference data from the folder `CCAM_TEST_DATA`
(see [Architecture](architecture.md#tests)). Errors are area-weighted rms. The figures of Fortran
CCAM and Dinosaur were measured apart, on the same cases.

Held-Suarez and Downscaling are from version 0.2, and the `regional` year ran over ETOPO5's terrain.
The hydrostatic cases ran with `end_lapse_rates = false`, but for those with the `climate` suite and
the baroclinic ones at C48 in float64. The runs at 2 and 3 km had no cold pools in their convection.
Of the three regions with stations, only the Alps have been run, and not the second nest in them.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--docs", type=Path, default=Path(__file__).parents[1] / "docs")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    page, runs.FIGURES = options.docs / "validation.md", options.docs / "figures"
    runs.FIGURES.mkdir(parents=True, exist_ok=True)
    for name in options.cases or CASES:
        section = CASES[name]()
        print(section, flush=True)
        _, *old = re.split(r"\n<!-- (\S+) -->\n", page.read_text() if page.exists() else "")
        sections = dict(zip(old[::2], old[1::2], strict=True)) | {name: section}
        parts = (f"\n<!-- {key} -->\n{sections[key]}" for key in CASES if key in sections)
        page.write_text(_HEAD + "".join(parts))


if __name__ == "__main__":
    main()
