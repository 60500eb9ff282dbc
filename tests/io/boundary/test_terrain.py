"""Terrain and land on the model's cells, against analytic ground and the Earth's known heights."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import dctn

from ccam.config import GridSettings
from ccam.config.loading import validate
from ccam.constants import RADIUS
from ccam.errors import InputError
from ccam.grid import sphere
from ccam.io.boundary.terrain import read_terrain
from ccam.io.boundary.terrain.land_mask import GLOBE, read_bundled
from ccam.io.boundary.terrain.raster import Window, resample
from ccam.io.grid_file import build_grid, resolve_grid
from ccam.parallel.columns import Columns

KM = np.degrees(1000 / RADIUS)
PACIFIC = {"n": 24, "lon": -140, "lat": 0, "resolution_km": 20}
WORLD = Window.over(0, 360, -90, 90, 2)


class Made:
    """A grid with its terrain."""

    def __init__(self, subgrid=False, **keys):
        settings = resolve_grid(validate(GridSettings, keys, Path(), "test"))
        self.columns, self.notes = Columns.whole(build_grid(settings)), []
        terrain = read_terrain(self.columns, settings, self.notes, subgrid)
        self.height, self.land, self.subgrid = (
            terrain.height,
            terrain.land_fraction,
            terrain.subgrid,
        )
        self.x = (self.columns.lon - settings.lon + 180) % 360 - 180
        self.y = self.columns.lat - settings.lat

    def within(self, degrees):
        return np.maximum(abs(self.x), abs(self.y)) < degrees

    def at(self, lon, lat):
        cell = self.columns.grid.cells_holding(sphere.to_vector(lon, lat)[None])[0]
        return self.height[cell], self.land[cell]


def save(path, lon, lat, units="m", **fields):
    about = {"units": units} if units else {}
    shape = (len(lat), len(lon))
    variables = {
        name: (("lat", "lon"), np.broadcast_to(values, shape), {} if name == "lsm" else about)
        for name, values in fields.items()
    }
    xr.Dataset(variables, {"lon": lon, "lat": lat}).to_netcdf(path)
    return path


def region(path, ground, half=4.0, step=0.02, lon=-140.0, lat=0.0, name="elevation", units="m"):
    """Save a function of the degrees east and north of a centre."""
    x = np.arange(-half + step / 2, half, step)
    return save(path, lon + x, lat + x, units, **{name: ground(x, x[:, None])})


@pytest.fixture(scope="module")
def earth():
    """The bundled height and land at 2°."""
    return [resample(read_bundled(name), GLOBE, WORLD) for name in ("orog", "sftlf")]


@given(st.floats(-360, 360), st.floats(0.5, 20), st.integers(0, 99))
def test_resampling_keeps_the_mean(west, step, seed):
    source, target = Window.over(west, west + 360, -90, 90, 3), Window.over(0, 360, -90, 90, step)
    values = np.random.default_rng(seed).random(source.shape)
    assert resample(values, source, target).mean() == pytest.approx(values.mean(), rel=1e-3)


def test_the_bundled_land_and_lakes_lie_at_their_known_heights():
    height, land = read_bundled("orog"), read_bundled("sftlf")
    for lon, lat, level, slack, is_land in (
        (51, 42, -28, 1, False),  # Caspian
        (48, 47, -20, 12, True),  # its depression
        (35.5, 31.5, -430, 5, False),  # Dead Sea
        (27, 29.6, -70, 50, True),  # Qattara
        (137.3, -28.7, -15, 15, True),  # Lake Eyre
        (4.67, 52.17, -3, 3, True),  # Holland
        (-87.5, 47.6, 183, 1, False),  # Superior
        (33, -1, 1134, 10, False),  # Victoria
        (-69.4, -15.8, 3812, 10, False),  # Titicaca
        (77.1, -80.4, 4090, 60, True),  # Dome A
        (180, -81, 55, 30, True),  # the Ross Ice Shelf
        (89.3, 42.7, -120, 50, True),  # Turpan
        (-30, 30, 0, 0, False),
    ):
        pixel = round((lat + 90) * 12), round(lon % 360 * 12)
        assert height[pixel] == pytest.approx(level, abs=slack), (lon, lat)
        assert (land[pixel] > 0.5) == is_land, (lon, lat)


def test_the_himalaya_are_kept_and_their_shortest_waves_are_not():
    made = Made(n=48, lon=85, lat=28.5, resolution_km=10)
    panel = made.height.reshape(6, 48, 48)[np.argmax(made.within(0.2)) // 48**2]
    variance = dctn(panel - panel.mean(), norm="ortho") ** 2 / panel.size
    waves = np.hypot(*np.indices(panel.shape))
    assert variance[(waves >= 8) & (waves <= 16)].sum() > 170**2
    assert variance[waves > 32].sum() < 5**2
    assert made.columns.mean(made.land) == pytest.approx(0.289, abs=0.01)


def test_the_sea_beside_the_andes_is_flat():
    made = Made(n=32, lon=-72, lat=-24, resolution_km=25)
    assert not made.height[made.within(5) & (made.x < -0.5)].any()
    assert made.height.max() > 4000


@pytest.mark.parametrize(
    ("cells", "least", "most"), [(2.5, 0, 0.02), (6, 0.7, 0.85), (16, 0.97, 1)]
)
def test_the_share_of_a_wave_that_is_kept(tmp_path, cells, least, most):
    def wave(x, y):
        return 500 * np.cos(2 * np.pi * (0.6 * x + 0.8 * y) / (cells * 20 * KM))

    made = Made(orography=region(tmp_path / "a.nc", lambda x, y: 1000 + wave(x, y)), **PACIFIC)
    inner = made.within(1.0)
    assert least <= np.std(made.height[inner]) / np.std(wave(made.x, made.y)[inner]) <= most


@pytest.mark.parametrize(("degrees", "ratio"), [(30, 0.0), (-70, 0.5)])
def test_the_statistics_of_ridges_on_a_slope(tmp_path, degrees, ratio):
    """The slope is resolved, and so adds nothing."""
    angle, k = np.radians(degrees), 2 * np.pi / (40 * KM)

    def ground(x, y):
        east = x * np.cos(np.radians(45 + y))
        across, along = (east * np.cos(a) + y * np.sin(a) for a in (angle, angle + np.pi / 2))
        return 3000 + 500 * y + 200 * (np.sin(k * across) + ratio * np.sin(k * along))

    place = {"lon": -150, "lat": 45}
    made = Made(True, orography=region(tmp_path / "a.nc", ground, **place), **PACIFIC | place)
    deviation, anisotropy, orientation, slope = (f[made.within(0.6)] for f in made.subgrid)
    assert deviation == pytest.approx(200 * np.sqrt((1 + ratio**2) / 2), rel=0.1)
    assert slope == pytest.approx(200 * 2 * np.pi / 40e3 / np.sqrt(2), rel=0.1)
    assert anisotropy == pytest.approx(ratio, abs=0.07)
    assert np.degrees(orientation) == pytest.approx(degrees, abs=4)
    assert not made.subgrid.deviation[made.land == 0].any()


def test_a_list_is_laid_coarsest_first_and_without_a_step(tmp_path):
    fine = region(tmp_path / "fine.nc", lambda x, y: 2000, half=5, step=0.05)
    coarse = region(tmp_path / "coarse.nc", lambda x, y: 1000, half=30, step=0.5)
    made = Made(orography=[fine, coarse], **PACIFIC | {"lon": -135})
    assert made.at(-138, 0) == pytest.approx((2000, 1))
    assert made.at(-132, 0) == pytest.approx((1000, 1))
    panel = made.height.reshape(6, 24, 24)[np.argmax(made.within(0.2)) // 24**2]
    assert max(abs(np.diff(panel, axis=axis)).max() for axis in (0, 1)) < 300


def test_tiles_across_the_date_line_give_what_one_file_does(tmp_path):
    lon, lat = np.linspace(178, 182, 201), np.linspace(-2, 2, 201)
    ground = 900 + 300 * np.sin(5 * lon) * np.cos(4 * lat[:, None])
    whole = save(tmp_path / "whole.nc", (lon + 180) % 360 - 180, lat[::-1], z=ground[::-1])
    for j, i in np.ndindex(2, 2):  # they share their edges, as SRTM's do
        rows, columns = slice(100 * j, 100 * j + 101), slice(100 * i, 100 * i + 101)
        feet = ground[rows, columns] / 0.3048
        save(tmp_path / f"tile{j}{i}.nc", lon[columns] - 360 * i, lat[rows], "feet", Band1=feet)
    one, tiles = (Made(orography=f, **PACIFIC | {"lon": 180}) for f in (whole, tmp_path / "tile*"))
    assert tiles.height == pytest.approx(one.height, abs=3)
    assert one.height[one.within(1)].mean() == pytest.approx(900, abs=30)


def test_voids_and_unlabelled_feet(tmp_path):
    rows, columns = slice(1600, 1680), slice(50, 180)  # the Alps
    feet = read_bundled("orog")[rows, columns] / 0.3048
    feet[30:45, 50:70] = -32768
    path = save(tmp_path / "a.nc", GLOBE.lon[columns], GLOBE.lat[rows], None, dem=feet)
    alps = {"n": 16, "lon": 9, "lat": 46.5, "resolution_km": 40}
    made = Made(orography=path, **alps)
    assert made.height == pytest.approx(Made(**alps).height, abs=10)
    assert any(note.startswith("Warning") and "feet" in note for note in made.notes)


def test_a_mask_keeps_land_below_sea_level(tmp_path):
    def ground(x, y):
        return np.where(x < 0, -3000, np.where(x < 0.5, 50, -120))

    terrain = region(tmp_path / "a.nc", ground)
    mask = region(tmp_path / "b.nc", lambda x, y: 1 * (x < 0), step=0.1, name="ocean", units="1")
    assert Made(orography=terrain, **PACIFIC).at(-138.3, 0) == (0, 0)
    made = Made(orography=terrain, land_mask=mask, **PACIFIC)
    assert made.at(-138.3, 0) == pytest.approx((-120, 1), abs=1)
    assert made.at(-141, 0) == (0, 0)


def test_relief_with_the_bed_of_the_caspian_gives_its_surface_and_dry_shores(tmp_path):
    rows, columns = slice(1480, 1720), slice(500, 720)
    bed, lakes = (read_bundled(name)[rows, columns] for name in ("orog", "lakes"))
    bed[(lakes == 1) & (bed < 0)] = -1020
    path = save(tmp_path / "a.nc", GLOBE.lon[columns], GLOBE.lat[rows], elevation=bed)
    made = Made(orography=path, n=24, lon=50, lat=45, resolution_km=25)
    assert made.at(49.5, 44) == pytest.approx((-28, 0), abs=1)
    assert made.at(48, 47)[0] == pytest.approx(-20, abs=10)
    bundled = Made(n=24, lon=50, lat=45, resolution_km=25)
    assert made.land[made.within(6)] == pytest.approx(bundled.land[made.within(6)], abs=0.1)
    assert made.height == pytest.approx(bundled.height, abs=15)


@pytest.mark.parametrize(("scale", "units"), [(100, "1"), (1, "%")])
def test_a_mask_is_judged_by_its_values(tmp_path, earth, scale, units):
    path = save(tmp_path / "a.nc", WORLD.lon, WORLD.lat, units, sftlf=scale * earth[1])
    made = Made(n=8, land_mask=path)
    assert made.columns.mean(made.land) == pytest.approx(0.289, abs=0.01)
    assert "is taken for a" in made.notes[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda land: 1 - land, "inverted"),
        (lambda land: np.where(land < 0.5, 1, np.nan), "inverted"),
        (lambda land: np.round(land) + 1, "no land fraction"),
    ],
)
def test_a_wrong_mask_is_refused(tmp_path, earth, change, cause):
    path = save(tmp_path / "a.nc", WORLD.lon, WORLD.lat, orog=earth[0], lsm=change(earth[1]))
    with pytest.raises(InputError, match=f"a.nc: lsm .*{cause}"):
        Made(n=8, orography=path)


def test_depths_in_place_of_heights_are_refused(tmp_path, earth):
    depth = np.where(earth[1] > 0.5, -earth[0] - 1, 4000)
    with pytest.raises(InputError, match=r"a\.nc: z is inverted.*sign"):
        Made(n=8, orography=save(tmp_path / "a.nc", WORLD.lon, WORLD.lat, z=depth))


@pytest.mark.parametrize("height", [0.0, np.nan])
def test_an_aquaplanet_stays_one(tmp_path, height):
    made = Made(n=8, orography=save(tmp_path / "a.nc", WORLD.lon, WORLD.lat, orog=height, lsm=0))
    assert not made.height.any() and not made.land.any()


@pytest.mark.parametrize("sea", [-4000.0, np.nan])
def test_another_world_has_nothing_of_the_earth(tmp_path, sea):
    ground = np.where(WORLD.lat[:, None] < 0, 2000.0, sea)
    made = Made(n=16, orography=save(tmp_path / "a.nc", WORLD.lon, WORLD.lat, orog=ground))
    north, south = made.columns.lat > 20, made.columns.lat < -20
    assert not made.height[north].any()
    assert made.height[south] == pytest.approx(2000)
    assert sea != -4000 or (not made.land[north].any() and made.land[south].all())


def test_a_projected_file_is_refused(tmp_path):
    axes = {name: (name, 30.0 * np.arange(9), {"units": "m"}) for name in "xy"}
    xr.Dataset({"elevation": (("y", "x"), np.ones((9, 9)))}, axes).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"a\.nc: elevation is projected.*gdalwarp"):
        Made(n=8, orography=tmp_path / "a.nc")


def test_a_grid_file_keeps_its_terrain_and_statistics_and_takes_a_mask(ccam, tmp_path):
    island = region(tmp_path / "a.nc", lambda x, y: 900 + 400 * np.sin(3 * x), half=28, step=0.25)
    status, printed, _ = ccam("grid", "--n", 8, "--orography", island, "--output", "grid.nc")
    assert status == 0 and "Warning: with" in printed
    saved, made = xr.load_dataset("grid.nc"), Made(True, file="grid.nc")
    assert np.array_equal(made.height, saved.orog)
    assert np.array_equal(made.subgrid.slope, saved.orog_slope)
    assert made.at(-140, 0)[0] > 800 and saved.orog_deviation.max() > 500

    sea = region(tmp_path / "b.nc", lambda x, y: 0, half=32, step=1, name="lsm")
    drowned = Made(file="grid.nc", land_mask=sea)
    assert drowned.at(-140, 0) == (made.at(-140, 0)[0], 0)
    assert drowned.at(20, 20) == made.at(20, 20)
