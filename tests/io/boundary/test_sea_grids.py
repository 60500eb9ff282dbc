"""Seas on ocean models' grids, and seas of one region."""

import numpy as np
import pytest
from seas import assert_same, changed, columns, is_land, read, save, scattered, sea

from ccam.errors import InputError
from ccam.grid import sphere
from ccam.io.boundary.sea import field as sea_field
from ccam.io.boundary.sea import grids as sea_grids
from ccam.io.boundary.sea.geography import Places, even_points


def smooth(lon, lat):
    x, y, z = np.moveaxis(sphere.to_vector(lon, lat), -1, 0)
    return 300.0 - 20.0 * z**2 + 4.0 * x * y + 2.0 * x


def displaced(spacing):
    """A grid with its poles in Greenland and Antarctica, and cells twice as wide as tall."""
    x, y = np.meshgrid(np.arange(0, 360, spacing), np.arange(-90 + spacing / 4, 90, spacing / 2))
    axes = np.stack([*sphere.east_north(320.0, 76.0), sphere.to_vector(320.0, 76.0)])
    return sphere.to_lon_lat(sphere.combine(sphere.to_vector(x, y), axes))


def masked(lon, lat):
    return np.where(is_land(lon, lat), np.nan, smooth(lon, lat))


def error_offshore(found, on):
    offshore = Places(on.lon, on.lat, on.width).inland() <= -490e3
    return np.sqrt(np.mean((found.tos - smooth(on.lon, on.lat))[offshore] ** 2))


def test_a_curvilinear_sea_converges_on_the_truth(tmp_path):
    on, errors = columns(48), []
    for spacing in (8.0, 4.0):
        lon, lat = displaced(spacing)
        files = save(tmp_path, scattered(lon, lat, ("j", "i"), tos=smooth(lon, lat)))
        errors.append(error_offshore(read(files, on), on))
    assert errors[1] < 0.03 and errors[1] < errors[0] / 2.5


def test_halos_a_folded_row_and_the_order_of_points_change_nothing(tmp_path):
    lon, lat = displaced(4.0)
    tos = masked(lon, lat)
    plain = read(save(tmp_path, scattered(lon, lat, ("j", "i"), tos=tos)))

    def with_halo(field, blank=False):
        field = np.vstack([field, field[-2, ::-1]])
        return np.pad(
            field, ((0, 0), (1, 1)), **({"constant_values": np.nan} if blank else {"mode": "wrap"})
        )

    order = np.random.default_rng(1).permutation(lon.size)
    for data in (
        scattered(with_halo(lon), with_halo(lat), ("y", "x"), tos=with_halo(tos)),
        scattered(with_halo(lon), with_halo(lat), ("y", "x"), tos=with_halo(tos, blank=True)),
        scattered(lon, lat, ("y", "x"), tos=np.nan_to_num(tos, nan=273.15)),
        scattered(lon.ravel()[order], lat.ravel()[order], "cell", tos=tos.ravel()[order]),
    ):
        assert_same(read(save(tmp_path, data)), plain)


def test_a_mesh_without_land_and_ice_on_another_grid(tmp_path):
    mesh = even_points(250e3)
    mesh = mesh.part(~is_land(mesh.lon, mesh.lat))
    found = read(save(tmp_path, scattered(*mesh[:2], "node", tos=smooth(*mesh[:2]))))
    assert error_offshore(found, columns()) < 0.05 and "blended" not in found.notes

    regular = sea()
    flat = regular.siconc[0].stack(node=("lat", "lon")).dropna("node")
    ice = scattered(flat.lon.values, flat.lat.values, "node", siconc=flat.values)
    mixed, same = read(save(tmp_path, regular[["tos"]], ice)), read(save(tmp_path, regular))
    cover = [columns().integral(each.ice * each.wet) for each in (mixed, same)]
    assert cover[0] == pytest.approx(cover[1], rel=0.03)


def warm_box(west, east, south, north, spacing=1.0):
    lon, lat = np.arange(west, east + 0.01, spacing), np.arange(south, north + 0.01, spacing)
    data = sea(lon=lon, lat=lat)[["tos"]]
    return changed(data, "tos", 0 * data.tos + 305.0 + 1e-3 * data.lat)


@pytest.mark.parametrize("west", [165.0, -195.0, -20.0])
@pytest.mark.parametrize("kind", ["alone", "beside", "padded", "scattered"])
def test_a_region_is_blended_smoothly_into_what_surrounds_it(tmp_path, west, kind):
    on = columns(24, west + 15.0, -20.0, 4.0)
    region, around = warm_box(west, west + 30, -32, -8), [sea()] * (kind == "beside")
    if kind == "padded":
        lon, lat = west + np.arange(360.0), np.arange(-90.0, 91.0)
        region = region.reindex(lon=lon, lat=lat)
    elif kind == "scattered":
        x, y = np.meshgrid(region.lon, region.lat)
        region = scattered(x.ravel(), y.ravel(), "node", tos=region.tos.values.ravel())
    found = read(save(tmp_path, region.rename(tos="sst"), *around), on)
    outer = read(save(tmp_path, *around), on)

    share = (found.tos - outer.tos) / (305.0 + 1e-3 * on.lat - outer.tos)
    depth = np.minimum(15 - abs((on.lon - west + 165) % 360 - 180), 12 - abs(on.lat + 20))
    assert share[found.wet & (depth > 5)] == pytest.approx(1.0, abs=1e-3)
    offshore = Places(on.lon, on.lat, on.width).inland() < -300e3  # a coast is no edge
    assert share[offshore & (depth < -0.6)] == pytest.approx(0.0, abs=1e-3)
    assert 0.2 < np.median(share[found.wet & (abs(depth - 2.0) < 0.3)]) < 0.8


def test_a_sea_of_its_own_keeps_its_values_to_its_coasts_and_to_itself(tmp_path):
    on = columns(24, 30.0, 40.0, 5.0)
    found, default = read(save(tmp_path, warm_box(27, 42, 41.2, 47.2, 0.25)), on), read(on=on)
    black_sea = found.wet & (abs(on.lon - 35) < 6) & (abs(on.lat - 44) < 2.5)
    assert found.tos[black_sea] == pytest.approx(305.04, abs=0.01)
    elsewhere = found.wet & ((on.lat < 40) | (on.lon > 45))
    assert np.array_equal(found.tos[elsewhere], default.tos[elsewhere])


def test_a_very_fine_grid_is_searched_by_its_outline_or_thinned(tmp_path, monkeypatch):
    files = save(tmp_path, sea(1.0))
    whole = read(files)
    monkeypatch.setattr(sea_grids, "_LARGEST_TREE", 10_000)
    assert np.quantile(abs(read(files).tos - whole.tos)[whole.wet], 0.98) < 0.05
    monkeypatch.setattr(sea_field, "_LARGEST_GRID", 64_799)
    thinned = read(files)
    assert np.median(abs(thinned.tos - whole.tos)) < 0.1 and "one point in 3" in thinned.notes


def test_two_global_seas_are_refused(tmp_path):
    lon, lat = displaced(6.0)
    with pytest.raises(InputError, match="both cover the globe"):
        read(save(tmp_path, sea(), scattered(lon, lat, ("j", "i"), tos=masked(lon, lat))))
