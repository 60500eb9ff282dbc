"""Race this checkout's step against another's, such as the last release, and compare the results.

Both run on this Python and its libraries, on one thread, and are timed by processor time.
Version 0.2 needs NumPy before 2.5.
"""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.contenders import ROOT, ContenderError, waiting
from benchmarks.rounds import race, ratio, typical

_WAVE = ("baroclinic-wave", "output.daily.every=100d")
RUNS = {
    "cubic": (*_WAVE, "tracers.bell={ radius_km = 5000, lat = 45 }"),
    "ccm3": (*_WAVE, "core=ccm3", "grid.truncation=T42"),
    "csiro9": (*_WAVE, "core=csiro9", "grid.truncation=T42"),
    "default": ("australia",),
}
_STEPS = 12  # in a turn: the default run then writes once in each


def compare(name: str, other: Path, changes: list[str], rounds: int, is_cold: bool) -> None:
    with ExitStack() as stack:
        contenders = {}
        for side, checkout in (("this", ROOT), ("other", other)):
            cache = stack.enter_context(tempfile.TemporaryDirectory())
            run = waiting(
                "checkout_steps",
                *(*RUNS[name], "threads=1", "time.duration=100d", *changes),
                steps=_STEPS,
                checkout=checkout,
                variables={"CCAM_CACHE_DIR": cache} if is_cold else None,
            )
            contenders[side] = stack.enter_context(run)
        laps = race(contenders, rounds)
    this, that = laps["this"], laps["other"]
    if not Path(that[0]["source"]).is_relative_to(other):
        raise ContenderError(f"Python took the model from {that[0]['source']}, not from {other}.")

    costs = " and ".join(f"{typical(each)['ns']:.0f}" for each in (this, that))
    print(f"{name}: this / other = {ratio(this, that)}, at {costs} ns per cell per step")
    seconds = " and ".join(f"{each[0]['start-up']:.1f}" for each in (this, that))
    print(f"  {seconds} s to the first step's end{', with compiling' * is_cold}")
    difference = abs(this[-1]["temperature"] - that[-1]["temperature"]).max()
    outcome = f"differs by up to {difference:.1e} K" if difference else "has the same bits"
    print(f"  after {1 + _STEPS * (rounds + 1)} steps, temperature {outcome}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.against", description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--run", action="append", choices=RUNS, help="default: all")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--cold", action="store_true", help="start from empty compile caches")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    if not (options.checkout / "ccam/__init__.py").is_file():
        parser.error(f"{options.checkout} is not a checkout of ccam")
    try:
        for name in options.run or RUNS:
            compare(name, options.checkout.resolve(), options.set, options.rounds, options.cold)
    except ContenderError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
