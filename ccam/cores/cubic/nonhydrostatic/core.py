"""The conformal-cubic core, with the fully compressible equations."""

from ccam.atmosphere.state import Kept, State
from ccam.config import CubicDynamics
from ccam.cores.cubic.core import CubicCore
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.nonhydrostatic.fields import Acoustic
from ccam.cores.cubic.nonhydrostatic.gradient import CompressibleGradient
from ccam.cores.cubic.nonhydrostatic.implicit import CompressibleStep
from ccam.parallel.tiles import Tiles


class NonHydrostaticCore(CubicCore):
    _EXTRAS = 2
    _implicit: CompressibleStep

    def __init__(self, tiles: Tiles, state: State, seconds: int, settings: CubicDynamics) -> None:
        self._acoustic, self._gravity = Acoustic.zeros(state.u), float(state.planet.gravity)
        super().__init__(tiles, state, seconds, settings)
        self._gradient.find(self._flow, state)
        self._implicit.prepare(self._flow, state)
        self._implicit.balance(self._flow)
        state.w = self._acoustic.level_w

    def memory(self) -> dict[str, Kept]:
        return super().memory() | {
            name: Kept(self._tiles.cells, values[:, : self._levels], since=2)
            for name, values in self._acoustic._asdict().items()
        }

    def _new_gradient(self) -> CompressibleGradient:
        return CompressibleGradient(self._operators, self._work, self._acoustic.excess)

    def _new_implicit_step(self, seconds: float) -> CompressibleStep:
        hydrostatic = self._operators, self._work, seconds, self._settings
        return CompressibleStep(*hydrostatic, self._gravity, self._acoustic)

    def _trial_half_step(self, state: State, old: Flow) -> None:
        before = [field.copy() for field in self._acoustic]
        super()._trial_half_step(state, old)
        for field, values in zip(self._acoustic, before, strict=True):
            field[:] = values
