"""Settings for the planet and its horizontal grid."""

from typing import Self

from pydantic import Field, model_validator

from ccam.config.section import Latitude, Longitude, Section
from ccam.config.values import FileName, FileOrFiles, Harmonics
from ccam.constants import GRAVITY, RADIUS, ROTATION
from ccam.grid.gaussian import Truncation

MOST_STRETCH = 100.0
USUAL_TRUNCATION = Truncation(42, 42, 42)


class PlanetSettings(Section):
    """The planet, in SI units. Default steps and diffusion follow its radius. The air, the sun and
    the day's length stay the Earth's.
    """

    radius: float = Field(default=RADIUS, description="In metres", ge=1e3, le=1e9)
    rotation: float = Field(default=ROTATION, description="In radians a second", ge=-1, le=1)
    gravity: float = Field(default=GRAVITY, description="In m/s²", ge=0.1, le=1000)


class GridSettings(Section):
    """The horizontal grid."""

    file: FileName | None = Field(
        default=None,
        description=(
            "A domain from `grids/`, or a file that `ccam grid` wrote, with its terrain. Other "
            "keys change it"
        ),
    )
    n: int = Field(default=48, description="Cells along a panel's edge", ge=8, le=3072)
    lon: Longitude = Field(default=0.0, description="Longitude of the centre of panel 1")
    lat: Latitude = Field(default=90.0, description="Its latitude")
    stretch: float | None = Field(
        default=None,
        description="Schmidt magnification S of panel 1; at most `n`",
        title="1",
        ge=1,
        le=MOST_STRETCH,
    )
    resolution_km: float | None = Field(
        default=None,
        description=(
            "In place of `stretch`: the nominal spacing of panel 1, which on the Earth is 10,008 "
            "km/(nS)"
        ),
        gt=0,
    )
    truncation: Harmonics | None = Field(
        default=None,
        description="For the spectral cores: `T42`, `R21`, or `{ m = 30, n = 40, k = 50 }`",
        title="`T42`",
    )
    tiles: int | None = Field(
        default=None,
        description="[Parts along a panel's edge](cluster.md#ranks-and-tiles)",
        title="by rank count",
        ge=1,
    )
    orography: FileOrFiles | None = Field(
        default=None,
        description=(
            "[Terrain files](terrain.md), global or regional. A list is laid coarsest first"
        ),
        title="the case's, or bundled",
    )
    land_mask: FileOrFiles | None = Field(
        default=None,
        description="[Files that say what is land](terrain.md#land-and-water), global or regional",
        title="from the terrain",
    )

    def patterns(self, *keys: str) -> list[str]:
        """Return the names of the files under these keys, or of all terrain and masks."""
        given = (getattr(self, key) or [] for key in keys or ("orography", "land_mask"))
        return [name for each in given for name in ([each] if isinstance(each, str) else each)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_together("stretch", "resolution_km")
        if self.tiles and self.tiles > self.n // 2:
            raise ValueError(f"tiles can be at most {self.n // 2} where n is {self.n}")
        return self
