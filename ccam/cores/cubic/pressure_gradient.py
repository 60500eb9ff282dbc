"""The pressure gradient at time τ: differenced on the faces and then unstaggered (7.4.1).

That is the key to the scheme's dispersion of gravity waves.
"""

from typing import NamedTuple

from ccam.atmosphere.state import HUMIDITY, State
from ccam.constants import R_DRY, VIRTUAL
from ccam.cores.cubic.differences import Lines, sharpened
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.staggering import Staggering
from ccam.cores.cubic.terrain import Terrain
from ccam.cores.cubic.vertical import Vertical, integrate_height
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles


class MassField(NamedTuple):
    """With rows for the halo."""

    geopotential: Array
    virtual_temperature: Array
    log_ps: Array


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
        self._halo = tiles.wide_halo.exchange(work.hydrostatic, work.log_ps[None], axis=1)

    @timed("pressure gradient")
    def find(self, flow: Flow, state: State) -> None:
        """Leave it in the workspace, with the virtual temperature and ln ps."""
        work, humidity = self._work, state.tracers.get(HUMIDITY, state.u[:0])
        mass = MassField(work.geopotential, work.virtual_temperature, work.log_ps)
        _hydrostatic(self._vertical, flow.temperature, humidity, self._ground, mass)
        work.log_ps[: self._tiles.size] = flow.log_ps
        self._halo.run()
        _gradient_on_faces(self._lines, mass, work.faces)
        self._staggering.unstagger(work.faces, work.pressure_gradient)


@threaded
def _hydrostatic(
    part: Part,
    vertical: Vertical,
    temperature: Array,
    humidity: Array,
    ground: Array,
    mass: MassField,
) -> None:
    for c in share(part, len(ground)):
        for k in registers(temperature):
            virtual = load(temperature, (c, k))
            if len(humidity):
                virtual += virtual * VIRTUAL * load_within(humidity, (c, k))  # (96)
            store(mass.virtual_temperature, (c, k), virtual)
        integrate_height(vertical, ground[c], mass.virtual_temperature[c], mass.geopotential[c])


@threaded
def _gradient_on_faces(part: Part, lines: Lines, mass: MassField, faces: Array) -> None:
    log_ps = mass.log_ps
    for c in share(part, len(lines.rows)):
        for line in range(2):
            r0, r1, r2, r3, r4, r5 = lines.rows[c, line]
            s0, s2, s4 = log_ps[r1] - log_ps[r0], log_ps[r3] - log_ps[r2], log_ps[r5] - log_ps[r4]
            for k in registers(faces):
                behind, here = _across(mass, r0, r1, s0, k), _across(mass, r2, r3, s2, k)
                store(faces, (line, c, k), sharpened(behind, here, _across(mass, r4, r5, s4, k)))


@inline
def _across(mass: MassField, first: int, second: int, log_ps_step: float, k: int) -> Lanes:
    """Return Δφ + R Tv Δ ln ps across one face: (94), (95)."""
    geopotential, virtual = mass.geopotential, mass.virtual_temperature
    rise = load(geopotential, (second, k)) - load(geopotential, (first, k))
    twice_virtual = load(virtual, (second, k)) + load(virtual, (first, k))
    return rise + 0.5 * R_DRY * log_ps_step * twice_virtual
