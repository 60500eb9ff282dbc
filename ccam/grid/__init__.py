"""Where things are: horizontal grids and vertical levels."""

from typing import TYPE_CHECKING, Any, Protocol

from ccam.kernels.arrays import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Grid(Protocol):
    """A global horizontal grid, as input, output and processes see it.

    Cells are numbered in the order of the files. Positions are unit vectors, with z through
    the North Pole and x through the Greenwich meridian.
    """

    @property
    def size(self) -> int:
        """The number of cells."""

    @property
    def radius(self) -> float:
        """Of the planet, in metres."""

    @property
    def attributes(self) -> dict[str, Any]:
        """The netCDF attributes from which the grid can be built again."""

    def centres(self, cells: Indices) -> Array:
        """Return the cells' positions, shaped (cell, 3)."""

    def lon_lat(self, cells: Indices) -> tuple[Array, Array]:
        """Return the same in degrees. At a pole, the longitude says which way is east."""

    def corners(self, cells: Indices) -> Array:
        """Return the cells' corners, anticlockwise, shaped (cell, 4, 3)."""

    def areas(self, cells: Indices) -> Array:
        """Return the areas, in m², under which the model conserves mass."""

    def spacing_near(self, points: Array) -> Array:
        """Return the distance in metres between the cells around any points."""

    def interpolation(self, points: Array, cubic: bool = False) -> "csr_array":
        """Return the matrix that takes cell values to points, bilinearly by default."""
