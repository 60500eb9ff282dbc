"""One Helmholtz equation for each vertical mode (section 7.6):

    P - stiffness[mode] Σ coupling[face] (P[neighbour] - P) = right side.

All modes are solved together, so they share their messages. They are ordered fastest first,
and the slow ones at the end drop out after a sweep or two. Their count is a multiple of the
lanes' width: the caller pads it with modes that have no stiffness.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import inline, kernel
from ccam.errors import BlowUpError
from ccam.grid import panels
from ccam.intrinsics import WIDTH, Lanes, load, maximum, store
from ccam.parallel.tiles import Tiles

MOST_ITERATIONS = 5000
_NEGLIGIBLE = 1e-9  # m²/s²: lets a solution that is zero converge


class Helmholtz(ABC):
    """The equations, to which each subclass adds a way of solving them."""

    def __init__(self, tiles: Tiles, coupling: Array, stiffness: Array, tolerance: float) -> None:
        self._tiles, self._coupling, self._stiffness = tiles, coupling, stiffness
        self._tolerance = tolerance

    def solve(self, right_side: Array, solution: Array) -> int:
        """Improve the guess in `solution`. Both have halos. Return the iterations taken."""
        self._tiles.wide_halo.fill(right_side, solution)
        iterations = self._iterate(right_side, solution)
        if iterations > MOST_ITERATIONS:
            size = np.nan_to_num(abs(solution[: self._tiles.size]).max(axis=1), nan=np.inf)
            if size.max(initial=-1.0) < self._tiles.maximum(size):
                self._tiles.world.await_failure()
            raise BlowUpError(
                f"the Helmholtz solve for pressure did not converge in {MOST_ITERATIONS} "
                f"iterations, and is largest at {self._tiles.place(int(size.argmax()))}"
            )
        return iterations

    @abstractmethod
    def _iterate(self, right_side: Array, solution: Array) -> int:
        """Return more than `MOST_ITERATIONS` on failure."""


class OverRelaxation(Helmholtz):
    """Three-colour successive over-relaxation, (163).

    Each colour spoils one ring of the halo, which is three rings deep. So a rank relaxes its
    inner ghosts as well, just as their owners do, and a whole sweep needs only one exchange.
    """

    def __init__(self, tiles: Tiles, coupling: Array, stiffness: Array, tolerance: float) -> None:
        super().__init__(tiles, tiles.with_halo(coupling), stiffness, tolerance)
        ghosts, beside_ghosts = tiles.inner_ghosts()
        self._neighbours = np.zeros((tiles.rows, 4), np.uint32)
        self._neighbours[: tiles.size], self._neighbours[ghosts] = tiles.neighbours, beside_ghosts
        rows = np.r_[np.arange(tiles.size, dtype=np.uint32), ghosts]
        colour = panels.colour(tiles.grid.n, tiles.cells_with_ghosts[rows])
        self._colours = tuple(rows[colour == shade] for shade in range(3))
        self.acceleration = np.ones(len(stiffness))
        self._tune()

    def _iterate(self, right_side: Array, solution: Array) -> int:
        # What is left after a sweep is about its change times rate/(1 - rate).
        rate = np.sqrt(self.acceleration - 1.0)
        active = len(self._stiffness)
        for sweep in range(1, MOST_ITERATIONS + 1):
            extremes = self._sweep(right_side, solution, active)
            if sweep == 2 or sweep % 4 == 0:
                change, size = self._tiles.world.maximum(extremes)
                allowed = (self._tolerance * size + _NEGLIGIBLE) * (1.0 - rate[:active])
                unsettled = np.flatnonzero(change * rate[:active] > allowed)
                if not len(unsettled):
                    return sweep
                active = int(unsettled[-1]) + 1
        return MOST_ITERATIONS + 1

    def _sweep(self, right_side: Array, solution: Array, active: int) -> Array:
        """Relax the first modes. Return the largest change and the largest value of each."""
        groups = math.ceil(active / WIDTH)
        extremes = np.zeros((groups, 2, WIDTH))
        stiffness, acceleration = _grouped(self._stiffness), _grouped(self.acceleration)
        equations = (self._neighbours, self._coupling, stiffness, _grouped(right_side))
        _relax(
            self._colours, self._tiles.size, *equations, acceleration, _grouped(solution), extremes
        )
        self._tiles.wide_halo.fill(_grouped(solution)[:, :groups])
        return extremes.swapaxes(0, 1).reshape(2, -1)[:, :active]

    def _tune(self) -> None:
        """Find each mode's best acceleration factor by watching an error decay (Carré 1961).

        The decay under a smaller factor gives the spectral radius of Jacobi's iteration, and
        Young's formula turns that into the best factor. Estimates come from below, and a
        factor that is too large would hide the decay, so each round stops short of its own.
        """
        tiles, active = self._tiles, len(self._stiffness)
        error, nothing = np.ones((tiles.rows, active)), np.zeros((tiles.rows, active))
        best = np.ones(active)
        for _ in range(20):
            for _ in range(4):
                self._sweep(nothing, error, active)
            before = self._normalise(error, active)
            self._sweep(nothing, error, active)
            decay = np.where(before > 0.0, self._normalise(error, active), 0.0)
            factor = self.acceleration[:active]
            decay = np.clip(decay, factor - 1.0 + 1e-12, 1.0 - 1e-9)
            jacobi_squared = (decay + factor - 1.0) ** 2 / (factor**2 * decay)
            estimate = 2.0 / (1.0 + np.sqrt(1.0 - jacobi_squared))
            moving = np.flatnonzero(abs(estimate - best[:active]) > 0.02 * (2.0 - estimate))
            best[:active] = estimate
            if not len(moving):
                break
            self.acceleration = np.maximum(1.0, best - 0.5 * (2.0 - best))
            active = int(moving[-1]) + 1
        self.acceleration = best

    def _normalise(self, error: Array, active: int) -> Array:
        norm = np.sqrt(self._tiles.integral(error[: self._tiles.size, :active] ** 2))
        error[:, :active] /= np.where(norm > 0.0, norm, 1.0)
        return norm


class ConjugateGradients(Helmholtz):
    """Conjugate gradients, preconditioned by the diagonal.

    The change of Coriolis parameter with latitude makes the operator very slightly
    unsymmetric. Each step therefore minimises along its own direction, which keeps it sound.
    """

    def _iterate(self, right_side: Array, solution: Array) -> int:
        tiles, own = self._tiles, slice(self._tiles.size)
        diagonal = 1.0 + self._coupling.sum(axis=1)[:, None] * self._stiffness
        residual = right_side[own] - self._apply(solution)
        direction: Array = np.zeros(solution.shape)
        direction[own] = residual / diagonal
        for iteration in range(MOST_ITERATIONS + 1):
            # The operator's inverse is an average, so no error exceeds the largest residual.
            active = direction.shape[1]
            sizes = np.stack([abs(residual), abs(solution[own, :active])], axis=1)
            error, size = tiles.maximum(sizes)
            unsettled = np.flatnonzero(error > self._tolerance * size + _NEGLIGIBLE)
            if not len(unsettled):
                return iteration
            active = int(unsettled[-1]) + 1
            direction, residual = direction[:, :active].copy(), residual[:, :active]

            tiles.halo.fill(direction)
            image = self._apply(direction)
            products = np.stack([direction[own] * image, direction[own] * residual], axis=1)
            curvature, slope = tiles.integral(products)
            curvature = np.where(curvature > 0.0, curvature, np.inf)
            solution[:, :active] += slope / curvature * direction
            residual = residual - slope / curvature * image
            descent = residual / diagonal[:, :active]
            direction[own] = descent - tiles.integral(descent * image) / curvature * direction[own]
        return MOST_ITERATIONS + 1

    def _apply(self, field: Array) -> Array:
        own = field[: self._tiles.size]
        faces = zip(self._coupling.T, self._tiles.neighbours.T, strict=True)
        pull = sum(coupling[:, None] * (field[rows] - own) for coupling, rows in faces)
        return own - self._stiffness[: field.shape[1]] * pull


SOLVERS = {"sor": OverRelaxation, "conjugate-gradients": ConjugateGradients}


def _grouped(modes: Array) -> Array:
    return modes.reshape(*modes.shape[:-1], modes.shape[-1] // WIDTH, WIDTH)


@kernel
def _relax(
    colours: tuple[Indices, ...],
    owned: int,
    neighbours: Indices,
    coupling: Array,
    stiffness: Array,
    right_side: Array,
    acceleration: Array,
    solution: Array,
    extremes: Array,
) -> None:
    for g in range(len(extremes)):
        stiff, factor = load(stiffness, (g,)), load(acceleration, (g,))
        change, size = load(extremes, (g, 0)), load(extremes, (g, 1))
        for cells in colours:
            for c in cells:
                here = load(solution, (c, g))
                pull, total = 0.0 * here, 0.0
                for face in range(4):
                    pull = pull + coupling[c, face] * load(solution, (neighbours[c, face], g))
                    total += coupling[c, face]
                target = (load(right_side, (c, g)) + stiff * pull) / (1.0 + total * stiff)
                step = factor * (target - here)
                store(solution, (c, g), here + step)
                if c < owned:
                    change, size = maximum(change, _size(step)), maximum(size, _size(target))
        store(extremes, (g, 0), change)
        store(extremes, (g, 1), size)


@inline
def _size(lanes: Lanes) -> Lanes:
    return maximum(lanes, 0.0 - lanes)
