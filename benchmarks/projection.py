"""A model of the conformal-cubic step on many ranks, built on what is measured here."""

import math
from typing import NamedTuple

from benchmarks.contenders import Figures

LATENCY, BANDWIDTH = 2e-6, 1e9  # assumed for a cluster: seconds, and bytes a second for each rank


class Projection(NamedTuple):
    seconds: float  # for a step
    efficiency: float  # the share of that time which is work on the tile's area
    years_a_day: float


def project(n: int, ranks: int, step: float, small: Figures, large: Figures) -> Projection:
    """Extend two measurements of the same kind on small and large tiles, one tile to a rank.

    Each holds a rank's processor seconds in a step, less waiting, and its traffic. Both are fitted
    as a fixed part and a part that grows with the tile: time with its area, and bytes with its
    edge. Every message and reduction then waits for the network, with no credit for overlap.
    """
    side = n / math.sqrt(ranks / 6)

    def fitted(key: str, power: int) -> float:
        share = (side**power - small["side"] ** power) / (
            large["side"] ** power - small["side"] ** power
        )
        return float(small[key] + share * (large[key] - small[key]))

    traffic = small["traffic"]
    collectives = traffic["reductions"] + traffic["queries"]
    waits = traffic["messages"] + 2 * math.log2(ranks) * collectives
    seconds = fitted("busy", 2) + LATENCY * waits + fitted("sent", 1) / BANDWIDTH
    per_column = (large["busy"] - small["busy"]) / (large["side"] ** 2 - small["side"] ** 2)
    return Projection(seconds, per_column * side**2 / seconds, step / seconds / 365.0)
