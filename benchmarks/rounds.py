"""Timing several contenders in turn, so that a drifting machine treats them alike."""

import statistics

from benchmarks.contenders import Contender, Figures


def race(contenders: dict[str, Contender | None], rounds: int) -> dict[str, list[Figures]]:
    present = {name: contender for name, contender in contenders.items() if contender}
    laps = [{name: contender() for name, contender in present.items()} for _ in range(rounds)]
    return {name: [lap[name] for lap in laps] for name in present}


def ratio(first: list[Figures], second: list[Figures], key: str = "ns") -> str:
    """Return the median and range of the first's cost over the second's, round by round."""
    ratios = [a[key] / b[key] for a, b in zip(first, second, strict=True)]
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def typical(laps: list[Figures]) -> Figures:
    return sorted(laps, key=lambda lap: lap["ns"])[len(laps) // 2]
