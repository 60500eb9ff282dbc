import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netCDF4 import Dataset

from ccam.constants import RADIUS
from ccam.errors import InputError
from ccam.grid import panels, sphere
from ccam.grid.conformal import square_to_sphere
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid
from ccam.grid.levels import sigma_levels

grids = st.builds(
    CubicGrid, st.integers(8, 21), st.floats(-180, 360), st.floats(-90, 90), st.floats(1, 8)
)


@pytest.mark.parametrize(
    ("name", "grid"), [("C12", CubicGrid(12)), ("C48_stretched", CubicGrid(48, 135, -25, 10 / 3))]
)
def test_centres_match_fortran_ccam(data, name, grid):
    with Dataset(data / f"reference/fortran_grid_{name}.nc") as file:
        lon, lat, spacing = (
            np.array(file[key][:], float).ravel() for key in ("lon", "lat", "spacing")
        )
    cells = np.arange(grid.size)
    assert sphere.angle_between(grid.centres(cells), sphere.to_vector(lon, lat)).max() < 1e-6
    assert np.median(abs(grid.spacing(cells) / spacing - 1)) < 2e-3


def test_map_matches_the_series_of_rancic_purser_and_mesinger():
    terms = [1.47713062600964, -0.38183510510174, -0.05573058001191, -0.00895883606818]
    terms += [-0.00791315785221, -0.00486625437708]
    z = np.array([0.1 + 0.05j, 0.3 + 0.1j, 0.35 + 0.3j, 0.5])
    stereographic = abs(z) ** (4 / 3) * abs(np.polyval(terms[::-1], z**4)) ** (1 / 3) / np.sqrt(2)
    point, _ = square_to_sphere(1 - 2 * z.real, 1 - 2 * z.imag)
    from_vertex = sphere.angle_between(point, np.ones(3) / np.sqrt(3))
    assert np.tan(from_vertex / 2) == pytest.approx(stereographic, abs=1e-9)


@given(grids)
def test_cells_cover_the_sphere_and_are_found_again(grid):
    cells = np.arange(grid.size)
    assert grid.areas(cells).min() > 0
    assert grid.areas(cells).sum() == pytest.approx(4 * np.pi * RADIUS**2, rel=1e-12)
    assert np.array_equal(grid.cells_holding(grid.centres(cells)), cells)


def test_index_error_is_negligible_at_vertices_of_a_large_grid():
    near = 1 - np.geomspace(1e-8, 1, 40)
    x, y = (axis.ravel() for axis in np.meshgrid(near, -near))
    point = sphere.combine(square_to_sphere(x, y)[0], panels.AXES[2])
    panel, i, j = CubicGrid(3072).locate(point)
    assert np.all(panel == 2)
    assert max(abs(i - 1536 * (x + 1)).max(), abs(j - 1536 * (y + 1)).max()) < 1e-6


def test_points_that_are_not_numbers_still_get_a_place():
    panel, x, y = CubicGrid(8).locate(np.array([[np.nan, 0, 1], [0.0, 0, 0], [1, 1, 1]]))
    assert np.all((panel >= 0) & (panel < 6) & (x >= 0) & (x < 8) & (y >= 0) & (y < 8))


def test_tangents_and_map_factors_agree_with_differences():
    grid = CubicGrid(96, 20, 40, 3)
    cells = np.arange(grid.size)
    for line, tangent in enumerate(grid.tangents(cells)):
        ahead, behind = (grid.centres(panels.step(96, cells, line, by)[0]) for by in (1, -1))
        error = sphere.length(
            RADIUS * (ahead - behind) / 2 / grid.spacing(cells)[:, None] - tangent
        )
        assert np.percentile(error, 95) < 1e-3
    centre = (96 + 48) * 96 + 48
    assert grid.map_factors(centre) / CubicGrid(96).map_factors(centre) == pytest.approx(
        3, rel=1e-3
    )


@given(grids)
def test_wind_conversion_keeps_the_vector(grid):
    cells = np.arange(grid.size)
    east, north = sphere.east_north(*grid.lon_lat(cells))
    along_x, along_y = grid.tangents(cells)
    u, v = (grid.wind_rotation(cells) @ [3.0, -4.0]).T[..., None]
    assert u * along_x + v * along_y == pytest.approx(3 * east - 4 * north, abs=1e-9)


@pytest.mark.parametrize(
    ("first", "row", "expected"),
    [
        (panels.Y, 5, "545 555 111 211 311 411 511 112 212"),
        (panels.Y, -1, "525 515 554 544 534 524 514 512 412"),
        (panels.X, 5, "121 111 111 211 311 411 511 511 521"),
        (panels.X, -1, "454 554 554 544 534 524 514 514 414"),
    ],
)
def test_corner_ghosts_are_those_of_figures_5_and_6(first, row, expected):
    cells = panels.cell_at(5, np.array(0), np.array(row), np.arange(-2, 7), first)
    assert (
        " ".join(f"{i + 1}{j + 1}{p}" for p, j, i in zip(*panels.split(5, cells), strict=True))
        == expected
    )


@pytest.mark.parametrize("n", [8, 9])
def test_lines_close_after_four_panels_and_change_colour_at_each_step(n):
    start = np.arange(6 * n * n)
    for direction in (panels.X, panels.Y):
        cells, line = start, direction
        for _ in range(4 * n):
            colour = panels.colour(n, cells)
            cells, line = panels.step(n, cells, line, 1)
            assert np.all(panels.colour(n, cells) != colour)
        assert np.array_equal(cells, start)
        assert np.all(line == direction)


@pytest.mark.parametrize(
    "grid",
    [
        CubicGrid(48, 10, 20, 2),
        LatLonGrid.regular(3),
        LatLonGrid(np.arange(1, 360, 3.0), np.arange(-90, 91, 3.0)),
    ],
)
def test_interpolation_is_accurate_everywhere_including_the_poles(grid):
    random = np.random.default_rng(0)
    points = sphere.unit(random.normal(size=(3000, 3)) * [1, 1, 4])
    values = np.sin(2 * grid.centres(np.arange(grid.size))).sum(axis=1)
    linear, cubic = (
        grid.interpolation(points, c) @ values - np.sin(2 * points).sum(axis=1)
        for c in (False, True)
    )
    assert abs(linear).max() < 0.02
    assert cubic.std() < 0.1 * linear.std()


def test_a1_levels_are_the_published_ones():
    sigma = sigma_levels("A1", 18).b_full
    assert sigma[[-1, -2, -3, 0]] == pytest.approx([0.9955, 0.9784, 0.9458, 0.0045], abs=5e-5)


@given(st.sampled_from(["A2", "B"]), st.integers(4, 80), st.floats(0.2, 1.0))
def test_levels_reach_the_top_asked_for(family, count, share):
    levels = sigma_levels(family, count, share * 0.5 / count)
    assert levels.b_full[0] == pytest.approx(share * 0.5 / count)
    assert levels.b_full + levels.b_full[::-1] == pytest.approx(1)
    assert np.all((levels.b_half[:-1] < levels.b_full) & (levels.b_full < levels.b_half[1:]))


def test_overlapping_levels_are_refused():
    with pytest.raises(InputError, match="overlap"):
        sigma_levels("A2", 18, 0.2)
