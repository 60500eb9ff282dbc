import numpy as np
import pytest
from support import simulation

from ccam.config import LevelSettings
from ccam.errors import InputError
from ccam.grid.hybrid import designed_levels, published_levels
from ccam.io.level_sets import build_levels


def test_the_designer_reproduces_the_thesis_table():
    levels = designed_levels(9)
    a = [0, 19.4342, 71.5221, 150.3720, 235.5229, 276.0961, 231.8971, 127.8661, 34.7462, 0]
    b = [1, 0.9465, 0.8032, 0.5923, 0.3505, 0.1445, 0.0304, 0, 0, 0]
    print(abs(levels.a_half[::-1] / 100 - a).max(), abs(levels.b_half[::-1] - b).max())
    assert levels.a_half[::-1] / 100 == pytest.approx(a, abs=0.02)
    assert levels.b_half[::-1] == pytest.approx(b, abs=1e-4)
    assert [designed_levels(count).inverting_pressure / 100 for count in (9, 18)] == pytest.approx(
        [374, 357], abs=1
    )


@pytest.mark.parametrize("count", [6, 12, 27, 60, 200])
def test_designed_levels_are_sound_at_any_count(count):
    levels = designed_levels(count)
    assert levels.thickness(np.array([50_000.0, 108_000.0])).min() > 0
    assert min(levels.a_half.min(), levels.b_half.min()) >= -1e-9


@pytest.mark.parametrize(
    ("name", "family"),
    [("cami-26.ascii", "cam3"), ("camm-26.ascii", "cam3"), ("ccm3_L18_interfaces.csv", "ccm3")],
)
def test_tables_in_files_match_the_built_in_ones(data, name, family):
    read = build_levels(LevelSettings(file=str(data / "levels" / name)))
    built_in = published_levels(family)
    assert read.a_half == pytest.approx(built_in.a_half, abs=1e-3)
    assert read.b_half == pytest.approx(built_in.b_half, abs=1e-8)


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3", "csiro9"])
def test_a_netcdf_table_runs_on_every_core(data, core):
    run = simulation(
        core=core, grid__truncation="T10", levels__file=data / "levels/vert_coord_CESM_L30.nc"
    )
    assert (run.state.levels.count, max(run.steps()) < 150) == (30, True)


def test_layers_that_invert_over_the_terrain_are_refused(tmp_path):
    (tmp_path / "flat.csv").write_text("a,b\n0,0\n0.3,0\n0.6,0\n0.8,0\n0,1\n")
    flat = {"core": "ccm3", "grid__truncation": "T21", "levels__file": tmp_path / "flat.csv"}
    assert simulation(**flat, initial__case="held-suarez").state.levels.count == 4
    with pytest.raises(InputError, match="invert where surface pressure falls below 800 hPa"):
        simulation(**flat)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n1,2,3\n", "line 2"),
        ("0 0\n0.1 0.2\n0.1 0.2\n0 0.8\n0 1", "not a sound set"),
        ("", "expected a row"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, cause):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        build_levels(LevelSettings(file=str(tmp_path / "bad.txt")))


def test_levels_are_printed_and_drawn(ccam, tmp_path):
    status, output, _ = ccam("levels", "a1", "--count", 18)
    assert (status, output.splitlines()[-2].split()) == (0, ["18", "0.995542", "38"])
    status, output, _ = ccam("levels", "csiro9", "--count", 9, "--plot", "levels.png")
    assert (status, "127.866" in output, (tmp_path / "levels.png").exists()) == (0, True, True)


def test_the_climate_family_resolves_the_boundary_layer_and_the_stratosphere():
    levels = build_levels(LevelSettings(family="climate"))
    height = 44_331 * (1 - levels.eta**0.1903)  # in the standard troposphere
    assert levels.count == 32
    assert height[-1] == pytest.approx(20, abs=3)
    assert (height < 1500).sum() == 10
    assert 1000 * levels.eta[0] == pytest.approx(2, abs=0.3)
    assert not levels.b_half[levels.eta_half <= 0.1].any()


def test_the_climate_family_is_sound_at_any_count():
    everest_and_dead_sea = np.array([30_000.0, 108_000.0])
    for count in range(4, 201):
        levels = build_levels(LevelSettings(family="climate", count=count))
        assert levels.count == count
        assert levels.thickness(everest_and_dead_sea).min() > 0
        assert (levels.a_half[-1], levels.b_half[-1], levels.b_half[0]) == (0, 1, 0)
        depth = np.diff(np.log(levels.eta_half))
        assert 1 < (depth[:-1] / depth[1:]).min() <= (depth[:-1] / depth[1:]).max() < 1 + 30 / count


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3", "csiro9"])
@pytest.mark.parametrize("count", [4, 32, 90])
def test_real_weather_runs_on_the_climate_family(core, count):
    run = simulation(
        core=core, grid__truncation="T10", levels__family="climate", levels__count=count
    )
    assert max(run.steps()) < 150
