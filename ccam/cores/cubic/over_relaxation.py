"""The Helmholtz equations by three-colour successive over-relaxation, (163).

Each colour spoils one ring of the halo. This one is six rings deep, and a rank relaxes its ghosts
just as their owners do, so a round of two sweeps needs only one exchange.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.cores.cubic.helmholtz import GROUP, MOST_ITERATIONS, NEGLIGIBLE, Helmholtz
from ccam.grid import panels
from ccam.kernels import threads
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.intrinsics import load, maximum, store
from ccam.kernels.threads import Part, share, threaded
from ccam.parallel.halo import Exchange, Halo, Numbering
from ccam.parallel.tiles import Tiles

_COLOURS, _SWEEPS = 3, 2
_PASSES = _COLOURS * _SWEEPS
_WORTH_THREADS = 20_000  # groups of modes to relax in one pass
_LONGEST_PLAN = 50  # rounds without a look at progress


class Cells(NamedTuple):
    """The cells to relax, by colour and then by their distance from those owned."""

    places: Indices  # where a cell's group starts, and its four neighbours'
    coupling: Array  # with each neighbour, and with all four
    passes: Indices  # the first cell of each pass, the first that is a ghost, and the end


class OverRelaxation(Helmholtz):
    def __init__(self, tiles: Tiles, coupling: Array, stiffness: Array, tolerance: float) -> None:
        n, rings = tiles.grid.n, tiles.rings(_PASSES)
        deeper = np.setdiff1d(np.concatenate(rings), tiles.cells_with_ghosts)
        row = Numbering(np.r_[tiles.cells_with_ghosts, deeper])
        ghosts = np.r_[tiles.cells_with_ghosts[tiles.size :], deeper]
        super().__init__(tiles, coupling, stiffness, tolerance, row.size)
        self._halo = Halo(tiles.world, ghosts, tiles.tiling.rank_of_cell(ghosts), row)
        self._exchanges: dict[int, Exchange] = {}
        self._right_side_halo = self._halo.exchange(self.right_side, axis=1)
        self._is_first = True

        couplings = np.zeros((row.size, 5))
        couplings[: tiles.size] = np.c_[coupling, coupling.sum(axis=1)]
        self._halo.fill(couplings)
        cells = np.concatenate(rings[:-1])
        key = _PASSES * panels.colour(n, cells) + np.repeat(
            np.arange(_PASSES), list(map(len, rings[:-1]))
        )
        cells, key = cells[np.argsort(key, kind="stable")], np.sort(key)
        bounds = [
            _PASSES * (turn % _COLOURS) + np.array([0, 1, _PASSES - turn])
            for turn in range(_PASSES)
        ]
        places = GROUP * row(np.c_[cells, panels.beside(n, cells)])
        self._cells = Cells(places, couplings[row(cells)], np.searchsorted(key, bounds))
        self.acceleration = np.ones(len(stiffness))
        self._tune()

    def _iterate(self) -> int:
        """Plan each mode's rounds from its known rate, so that progress is seldom checked."""
        self._right_side_halo.run()
        if self._is_first:  # the guess may have come from a checkpoint
            self._is_first = False
            self._halo.fill(self.solution, axis=1)
        rate = np.sqrt(np.maximum(self.acceleration - 1.0, 1e-12))
        extremes = np.zeros((threads.count(), 2, len(rate)))
        rounds, sweeps = np.ones(len(rate), int), 0
        while sweeps <= MOST_ITERATIONS:
            groups = rounds.reshape(-1, GROUP).max(axis=1).tolist()
            for done in range(max(groups)):
                self.take_round(1 + max(g for g, due in enumerate(groups) if due > done), extremes)
            sweeps += _SWEEPS * max(groups)
            # What is left after a sweep is about its change times rate/(1 - rate).
            change, size = self._tiles.world.maximum(extremes.max(axis=0))
            excess = change * rate / ((self._tolerance * size + NEGLIGIBLE) * (1.0 - rate))
            if not (excess > 1.0).any():
                return sweeps
            needed = np.log(np.fmax(excess, 1.0)) / (-1.6 * _SWEEPS * np.log(rate))
            rounds = np.ceil(np.minimum(needed, _LONGEST_PLAN)).astype(int)
        return sweeps

    def take_round(self, groups: int, extremes: Array) -> None:
        """Relax the first groups of modes. Note each thread's last changes and values by mode."""
        extremes[..., : GROUP * groups] = 0.0
        flat = (len(self.solution), GROUP * self.solution.shape[1])
        fields = (self.right_side.reshape(flat), self.solution.reshape(flat)[:groups], extremes)
        equations = (self._cells, self._stiffness, self.acceleration, *fields)
        if threads.count() > 1 and groups * len(self._cells.places) > _COLOURS * _WORTH_THREADS:
            for turn in range(_PASSES):
                _relax(turn, turn + 1, *equations)
        else:
            _relax.alone(0, _PASSES, *equations)
        if groups not in self._exchanges:
            self._exchanges[groups] = self._halo.exchange(self.solution[:groups], axis=1)
        self._exchanges[groups].run()

    def _tune(self) -> None:
        """Find each mode's best acceleration factor by watching an error decay (Carré 1961).

        The decay under a smaller factor gives the spectral radius of Jacobi's iteration, and
        Young's formula turns that into the best factor. Estimates come from below, and a
        factor that is too large would hide the decay, so each round stops short of its own.
        """
        best, groups = self.acceleration.copy(), len(self.solution)
        unused = np.zeros((threads.count(), 2, len(best)))
        self.solution[:] = 1.0
        for _ in range(20):
            active = slice(GROUP * groups)
            for _ in range(2):
                self.take_round(groups, unused)
            before = self._normalise(groups)
            self.take_round(groups, unused)
            decay = np.where(before > 0.0, self._normalise(groups), 0.0) ** (1.0 / _SWEEPS)
            factor = self.acceleration[active]
            decay = np.clip(decay, factor - 1.0 + 1e-12, 1.0 - 1e-9)
            jacobi_squared = (decay + factor - 1.0) ** 2 / (factor**2 * decay)
            estimate = 2.0 / (1.0 + np.sqrt(1.0 - jacobi_squared))
            moving = np.flatnonzero(abs(estimate - best[active]) > 0.02 * (2.0 - estimate))
            best[active] = estimate
            if not len(moving):
                break
            self.acceleration = np.maximum(1.0, best - 0.5 * (2.0 - best))
            groups = math.ceil((moving[-1] + 1) / GROUP)
        self.acceleration, self.solution[:] = best, 0.0

    def _normalise(self, groups: int) -> Array:
        error, own = self.solution[:groups], slice(self._tiles.size)
        norm = np.sqrt(self._tiles.integral(error[:, own].swapaxes(0, 1) ** 2))
        error /= np.where(norm > 0.0, norm, 1.0)[:, None]
        return norm.reshape(-1)


@threaded
def _relax(
    part: Part,
    first_pass: int,
    end_pass: int,
    cells: Cells,
    stiffness: Array,
    acceleration: Array,
    right_side: Array,
    solution: Array,
    extremes: Array,
) -> None:
    for g in range(len(solution)):
        values, forcing, modes = solution[g], right_side[g], GROUP * g
        stiff, factor = load(stiffness, (modes,)), load(acceleration, (modes,))
        change, size = load(extremes, (part[0], 0, modes)), load(extremes, (part[0], 1, modes))
        for turn in range(first_pass, end_pass):
            first, ghost, end = cells.passes[turn]
            counted = ghost - first if turn >= _PASSES - _COLOURS else 0
            for cell in share(part, end - first):
                own, p0, p1, p2, p3 = cells.places[np.uint64(first + cell)]
                w0, w1, w2, w3, total = cells.coupling[np.uint64(first + cell)]
                around = w0 * load(values, (p0,)) + w1 * load(values, (p1,))
                around += w2 * load(values, (p2,)) + w3 * load(values, (p3,))
                target = (load(forcing, (own,)) + stiff * around) / (1.0 + total * stiff)
                here = load(values, (own,))
                step = factor * (target - here)
                store(values, (own,), here + step)
                if cell < counted:
                    change, size = maximum(change, abs(step)), maximum(size, abs(target))
        store(extremes, (part[0], 0, modes), change)
        store(extremes, (part[0], 1, modes), size)
