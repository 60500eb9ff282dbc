"""The pressure gradient at time τ: differenced on the faces and then unstaggered (7.4.1).

That is the key to the scheme's dispersion of gravity waves.
"""

from ccam.atmosphere.state import HUMIDITY, State
from ccam.constants import R_DRY, VIRTUAL
from ccam.cores.cubic.differences import Lines, sharpened
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.operators import Operators
from ccam.cores.cubic.vertical import Hydrostatic, MassField, integrate_height
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, load_within, scratch, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed


class PressureGradient:
    def __init__(self, operators: Operators, work: Workspace) -> None:
        tiles, lines, staggering, _, vertical, terrain = operators
        self._tiles, self._lines, self._staggering = tiles, lines, staggering
        self._levels = Hydrostatic.of(vertical, work.faces.dtype)
        self._ground, self._work = terrain.geopotential, work
        self._halo = tiles.wide_halo.exchange(work.mass_with_halo, work.log_ps[None], axis=1)

    @timed("pressure gradient")
    def find(self, flow: Flow, state: State) -> None:
        """Leave it in the workspace, with the mass field and ln ps."""
        work = self._work
        self._find_mass(flow, state)
        work.log_ps[: self._tiles.size] = flow.log_ps
        self._halo.run()
        _gradient_on_faces(self._lines, work.mass, work.faces)
        self._staggering.unstagger(work.faces, work.pressure_gradient)

    def _find_mass(self, flow: Flow, state: State) -> None:
        humidity = state.tracers.get(HUMIDITY, state.u[:0])
        _hydrostatic(self._levels, flow, humidity, self._ground, self._work.mass)


@threaded
def _hydrostatic(
    part: Part, levels: Hydrostatic, flow: Flow, humidity: Array, ground: Array, mass: MassField
) -> None:
    work = scratch((flow.temperature.shape[1] + lane_count(flow.temperature),), flow.temperature)
    for c in share(part, len(ground)):
        for k in registers(flow.temperature):
            virtual = load(flow.temperature, (c, k))
            if len(humidity):
                virtual += virtual * VIRTUAL * load_within(humidity, (c, k))  # (96)
            store(mass.virtual_temperature, (c, k), virtual)
        integrate_height(levels, ground[c], flow.log_ps[c], c, mass, work)  # (111)-(113)


@threaded
def _gradient_on_faces(part: Part, lines: Lines, mass: MassField, faces: Array) -> None:
    for c in share(part, len(lines.rows)):
        for line in range(2):
            r0, r1, r2, r3, r4, r5 = lines.rows[c, line]
            for k in registers(faces):
                behind, here = _across(mass, r0, r1, k), _across(mass, r2, r3, k)
                store(faces, (line, c, k), sharpened(behind, here, _across(mass, r4, r5, k)))


@inline
def _across(mass: MassField, first: int, second: int, k: int) -> Lanes:
    """Return Δφ + R Tv Δ ln p across one face: (94), (95)."""
    geopotential, virtual, log_p, _ = mass
    rise = load(geopotential, (second, k)) - load(geopotential, (first, k))
    mean_virtual = 0.5 * (load(virtual, (second, k)) + load(virtual, (first, k)))
    return rise + R_DRY * mean_virtual * (load(log_p, (second, k)) - load(log_p, (first, k)))
