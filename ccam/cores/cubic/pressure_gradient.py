"""The pressure gradient at time τ: differenced on the faces and then unstaggered (7.4.1).

That is the key to the scheme's dispersion of gravity waves.
"""

from ccam.atmosphere.state import HUMIDITY, State
from ccam.constants import R_DRY, VIRTUAL
from ccam.cores.cubic.differences import Lines, sharpened
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.staggering import Staggering
from ccam.cores.cubic.vertical import Terrain, Vertical, integrate_height
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles


class PressureGradient:
    def __init__(
        self,
        tiles: Tiles,
        lines: Lines,
        staggering: Staggering,
        vertical: Vertical,
        terrain: Terrain,
        work: Workspace,
    ) -> None:
        self._tiles, self._lines, self._staggering = tiles, lines, staggering
        self._vertical, self._ground, self._work = vertical, terrain.geopotential, work
        self._halo = tiles.wide_halo.exchange(work.mass, work.surface[None], axis=1)

    @timed("pressure gradient")
    def find(self, flow: Flow, state: State) -> None:
        """Leave its covariant components in the workspace's wind."""
        work, humidity = self._work, state.tracers.get(HUMIDITY, state.u[:0])
        _hydrostatic(self._vertical, flow.temperature, humidity, self._ground, work.mass)
        work.surface[: self._tiles.size] = flow.log_ps
        self._halo.run()
        _on_faces(self._lines, work.mass, work.surface, work.faces)
        self._staggering.unstagger(work.faces, work.wind)


@threaded
def _hydrostatic(
    part: Part, vertical: Vertical, temperature: Array, humidity: Array, ground: Array, mass: Array
) -> None:
    for c in share(part, len(ground)):
        for k in registers(mass):
            virtual = load(temperature, (c, k))
            if len(humidity):
                virtual += virtual * VIRTUAL * load_within(humidity, (c, k))
            store(mass, (1, c, k), virtual)
        integrate_height(vertical, ground[c], mass[1, c], mass[0, c])


@threaded
def _on_faces(part: Part, lines: Lines, mass: Array, log_ps: Array, faces: Array) -> None:
    for c in share(part, len(lines.rows)):
        for line in range(2):
            r0, r1, r2, r3, r4, r5 = lines.rows[c, line]
            s0, s2, s4 = log_ps[r1] - log_ps[r0], log_ps[r3] - log_ps[r2], log_ps[r5] - log_ps[r4]
            for k in registers(mass):
                behind, here = _across(mass, r0, r1, s0, k), _across(mass, r2, r3, s2, k)
                store(faces, (line, c, k), sharpened(behind, here, _across(mass, r4, r5, s4, k)))


@inline
def _across(mass: Array, first: int, second: int, slope: float, k: int) -> Lanes:
    """Return Δφ + R Tv Δ ln ps across one face."""
    rise = load(mass, (0, second, k)) - load(mass, (0, first, k))
    return rise + 0.5 * R_DRY * slope * (load(mass, (1, second, k)) + load(mass, (1, first, k)))
