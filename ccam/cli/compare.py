"""`ccam compare`"""

import itertools
from argparse import Namespace
from pathlib import Path

import numpy as np

from ccam.analysis.comparison import Comparison
from ccam.analysis.plots.comparison import draw_comparison
from ccam.atmosphere.clock import format_date
from ccam.errors import InputError
from ccam.io.history.points.reading import holds_points
from ccam.io.history.reading import History
from ccam.io.host.series import from_stamp
from ccam.io.output_folder import check_target, replacing

_MOST_TIMES, _MOST_DRAWN = 12, 4


def execute(options: Namespace) -> None:
    check_target(options.plot, options.overwrite, picture=True)
    paths = _files(options.first, options.second)
    with History(paths[0]) as first, History(paths[1]) as second:
        comparison = Comparison(first, second, options.variable)
        print(f"A  {paths[0]}\nB  {paths[1]}\nB less A on {comparison.grid}")
        count = len(comparison.stamps)
        for index in np.unique(
            np.linspace(count - 1, 0, min(count, _MOST_TIMES)).round().astype(int)
        ):
            stamp = int(comparison.stamps[index])
            when = format_date(from_stamp(stamp, first.calendar))
            pairs = list(comparison.pairs(stamp))
            print(f"\n{when:<18}{'mean':>12}{'rms':>12}{'largest':>12}")
            for pair in pairs:
                figures = "".join(f"{value:12.4g}" for value in comparison.statistics(pair))
                print(f"  {pair.label:<16}{figures}  {pair.units}")

    # The last time of the first few variables, each at its first level.
    pairs = [pair for pair in pairs if np.isfinite(pair.second - pair.first).any()]
    drawn = [next(levels) for _, levels in itertools.groupby(pairs, lambda pair: pair.name)]
    if not drawn:
        raise InputError(f"{paths[0]} and {paths[1]} have no level in common.")
    fresh = (Path(f"compare{f'-{n}' * (n > 1)}.png") for n in itertools.count(1))
    picture = options.plot or next(path for path in fresh if not path.exists())
    with replacing(picture) as draft:
        titles = [
            f"{letter}: {Path(*path.parts[-2:])}" for letter, path in zip("AB", paths, strict=True)
        ]
        draw_comparison(draft, comparison.grid, drawn[:_MOST_DRAWN], titles, when)
    print(f"\nDrew {picture}")


def _files(*given: Path) -> list[Path]:
    """Take from each folder the first history file that both runs have."""
    choices = [
        sorted(path.glob("*.nc")) if path.is_dir() and path.suffix != ".zarr" else [path]
        for path in given
    ]
    for path, files in zip(given, choices, strict=True):
        if not (files and files[0].exists()):
            raise InputError(f"{path}: is not a history file, nor a folder that holds one.")
    if all(len(files) == 1 for files in choices):
        return [files[0] for files in choices]
    for first, second in itertools.product(*choices):
        if first.name == second.name and not (first.stem.endswith("_fx") or holds_points(first)):
            return [first, second]
    raise InputError(
        f"{given[0]} and {given[1]} hold no files of the same name. Name the two files."
    )
