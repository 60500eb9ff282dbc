"""The suites by name."""

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import FixedSea, SeaSource
from ccam.atmosphere.state import Process, State
from ccam.physics.compact.suite import RegionalPhysics
from ccam.physics.idealised.held_suarez import HeldSuarez
from ccam.physics.idealised.simple import SimplePhysics

MOIST_SUITES = ("simple", "moist-held-suarez", "regional")


def build_suite(
    suite: str | None, state: State, clock: Clock, sea: SeaSource | None
) -> list[Process]:
    if suite not in MOIST_SUITES:
        return [HeldSuarez(state)] if suite == "held-suarez" else []
    if suite == "simple":
        sea = sea or FixedSea(np.full(state.columns.size, 302.15))
        return [SimplePhysics(state, clock, sea.at)]
    sea = sea or FixedSea(271.0 + 29.0 * np.exp(-0.5 * (state.columns.lat / 26.0) ** 2))
    if suite == "regional":
        return [RegionalPhysics(state, clock, sea.at)]
    # Thatcher and Jablonowski (2016)
    moist = SimplePhysics(state, clock, sea.at, exchange=0.0044, drag=False)
    return [moist, HeldSuarez(state, equator=294.0, contrast=65.0)]
