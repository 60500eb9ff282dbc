"""One atmosphere, saved as its many makers would save it."""

import hosts
import numpy as np
import xarray as xr
from hosts import atmosphere, relabel, save, scaled

from ccam.constants import GRAVITY

ERA5 = {
    "ua": "u",
    "va": "v",
    "ta": "t",
    "zg": "z",
    "ps": "sp",
    "lon": "longitude",
    "lat": "latitude",
}


def era5(data, level="level"):
    data = scaled(
        scaled(data.drop_vars(["psl", "orog"]), "zg", GRAVITY, "m**2 s**-2"),
        "plev",
        0.01,
        "millibars",
    )
    return relabel(
        data.sortby("lat", ascending=False), {"ua": "m s**-1", "va": "m s**-1"}, plev=level, **ERA5
    )


def era5_old(data, folder):
    for index in range(2):  # each file is packed by its own range
        save(
            era5(data).isel(time=[index]),
            folder / f"{index}.nc",
            packed=True,
            format="NETCDF3_64BIT",
        )


def era5_new(data, folder):
    data = (
        era5(data, "pressure_level")
        .isel(pressure_level=slice(None, None, -1))
        .rename(time="valid_time")
    )
    seconds = ("valid_time", 1640995200 + 3600 * data.valid_time.values.astype(int))
    data = data.assign_coords(valid_time=seconds, number=0, expver=("valid_time", ["0001", "0001"]))
    data.valid_time.attrs = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    save(data, folder / "data.nc")


def era5_two_versions(data, folder):
    data = era5(data)
    versions = [data.where(data.time > 0), data.where(data.time == 0)]
    save(
        xr.concat(versions, "expver").assign_coords(expver=[1, 5]).transpose("time", ...),
        folder / "a.nc",
    )


def era5_cloud(data, folder):
    names = {
        "u": "u_component_of_wind",
        "v": "v_component_of_wind",
        "t": "temperature",
        "z": "geopotential",
    }
    save(
        era5(data).rename(sp="surface_pressure", **names).transpose(..., "longitude", "latitude"),
        folder / "a.nc",
    )


def ncep(data, folder):
    data = relabel(
        scaled(data, "plev", 0.01, "millibar"), {"ta": "degK", "ua": "m/s"}, plev="level"
    )
    for name, theirs in {"ua": "uwnd", "va": "vwnd", "ta": "air", "zg": "hgt"}.items():
        save(data[[name]].rename({name: theirs}), folder / f"{theirs}.nc")


def cmip_masked(data, folder):
    for name in ("ua", "va", "ta", "zg"):
        field = data[[name]].where(data.plev <= data.ps)
        field.to_netcdf(folder / f"{name}.nc", encoding={name: {"_FillValue": 1e20}})


def poisoned_underground(data, folder):
    for name in ("ua", "va", "ta", "zg"):
        data[name] = data[name].where(data.plev <= data.ps, -9999.0)
    save(data.drop_vars("orog"), folder / "a.nc")


def sea_level_pressure_only(data, folder):
    save(scaled(data, "psl", 0.01, "hPa").drop_vars(["zg", "ps", "orog"]), folder / "a.nc")


def odd_axes(data, folder):
    data = data.assign_coords(lon=(data.lon + 180) % 360 - 180).sortby("lon")
    data = xr.concat([data, data.isel(lon=[0]).assign_coords(lon=[180.0])], "lon").sortby(
        "lon", ascending=False
    )
    save(data.transpose("lon", "plev", "time", "lat"), folder / "a.nc")


def no_attributes(data, folder):
    data = scaled(scaled(scaled(data, "ta", 1, "", -273.15), "ps", 0.01, ""), "zg", GRAVITY, "")
    data = relabel(
        data.drop_vars(["psl", "orog"]), {"ua": "", "va": ""}, lon="dim3", lat="dim2", plev="dim1"
    )
    for axis in ("dim1", "dim2", "dim3"):
        data[axis].attrs = {}
    save(data, folder / "a.nc")


def known_by_values(data, folder):
    save(relabel(data.drop_vars(["psl", "zg"]), ta="var130", ps="var134"), folder / "a.nc")


def other_units(data, folder):
    data = scaled(
        scaled(scaled(data, "ta", 1, "deg_C", -273.15), "ua", 3600 / 1852, "knots"),
        "ps",
        1e-3,
        "kPa",
    )
    save(data, folder / "a.nc")


def a_file_for_each_level(data, folder):
    for level in data.plev.values:
        save(data[["ua", "va", "ta", "zg"]].sel(plev=level), folder / f"{level:.0f}.nc")


def gaussian(_, folder):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(36)[0]))
    save(atmosphere(lat=lat), folder / "a.nc")


B = np.linspace(0.0, 0.99, 20) ** 1.3
A = 4000 + 20_000 * B * (1 - B) - 4000 * B


def cam(_, folder):
    data = scaled(atmosphere(a=A, b=B).drop_vars(["zg", "psl"]), "orog", GRAVITY, "m2/s2")
    data = relabel(data, ua="U", va="V", ta="T", ps="PS", orog="PHIS", plev="lev")
    data = data.assign(hyam=("lev", A / 1e5), hybm=("lev", B), P0=1e5)
    save(scaled(data, "lev", 1000, "hybrid_sigma_pressure"), folder / "a.nc")


def cmip_hybrid(_, folder):
    data = atmosphere(a=A[::-1], b=B[::-1]).assign(
        ap=("plev", A[::-1], {"units": "Pa"}), b=("plev", B[::-1])
    )
    data.plev.attrs = {
        "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate",
        "formula_terms": "ap: ap b: b ps: ps",
    }
    save(data.drop_vars(["zg", "psl"]), folder / "a.nc")


def sigma(_, folder):
    data = atmosphere(a=0 * A, b=A / 1e5 + B).drop_vars(["orog", "psl"])
    data.plev.attrs = {"standard_name": "atmosphere_sigma_coordinate"}
    save(data, folder / "a.nc")


def grib_1(data, folder):
    hosts.save_grib(data, folder / "a.grib", 1)


def grib_2(data, folder):
    hosts.save_grib(data, folder / "misnamed.nc", 2)


def zarr_2(data, folder):
    save(era5(data), folder / "a.zarr", packed=True, zarr_format=2, consolidated=True)


def zarr_2_unconsolidated(data, folder):
    data = era5(data)
    data.level.attrs = {"units": "Hectopascal(hPa)"}
    save(data, folder / "a.zarr", zarr_format=2, consolidated=False)


def zarr_3(data, folder):
    save(era5(data), folder / "a.zarr", zarr_format=3)


def zarr_3_for_each_variable(data, folder):
    for name, field in data.data_vars.items():
        options = {"zarr_format": 3, "consolidated": False}
        save(field.to_dataset(), folder / f"{name}.zarr", packed=True, **options)


def numbered(upward):
    data = atmosphere(a=A, b=B).drop_vars(["zg", "psl"])
    data = data.assign(pl=(data.ta * 0 + A[:, None, None] + B[:, None, None] * data.ps.values[:1]))
    data.pl.attrs = {"long_name": "mid_level_pressure", "units": "Pa"}
    data = data.assign(hyam=("plev", A, {"units": "Pa"}), hybm=("plev", B))
    data = data.isel(plev=slice(None, None, -1 if upward else 1))
    return data.assign_coords(plev=np.arange(1.0, 21))


def jra_3q(_, folder):
    names = {"hyam": "a_hybrid_level", "hybm": "b_hybrid_level", "plev": "hybrid_level"}
    save(numbered(upward=True).drop_vars("pl").rename(names), folder / "a.nc")


def cdo_inverted_levels(_, folder):
    data = numbered(upward=True).drop_vars("pl").rename(plev="lev")
    data = data.assign(hyam=("nhym", A, {"units": "Pa"}), hybm=("nhym", B))
    data.lev.attrs = {"long_name": "hybrid level at layer midpoints", "positive": "down"}
    save(data, folder / "a.nc")


def merra_2_model_levels(_, folder):
    data = scaled(numbered(upward=False).drop_vars(["hyam", "hybm"]), "orog", GRAVITY, "m+2 s-2")
    data = relabel(data, ua="U", va="V", ta="T", ps="PS", orog="PHIS", pl="PL", plev="lev")
    data.lev.attrs = {"long_name": "vertical level", "units": "layer", "positive": "down"}
    save(scaled(data, "time", 60, "minutes since 2022-01-01 00:00:00"), folder / "a.nc")


def cmip_hybrid_height(_, folder):
    fields = hosts.on_hybrid_heights()
    for name in ("ua", "va", "ta", "ps"):
        save(fields[name], folder / f"{name}.nc")


def hybrid_height_with_pressure(_, folder):
    fields = hosts.on_hybrid_heights()
    for name in ("ua", "va", "ta", "pfull"):
        save(fields[name], folder / f"{name}.nc")


def hybrid_height_named_by_its_formula(data, folder):
    fields = hosts.on_hybrid_heights(staggered=False)
    made = xr.merge([fields[name] for name in ("ua", "va", "ta")], compat="override")
    made = made.assign(zsea=("lev", made.lev.values)).rename(b="flattening", orog="ht")
    terms = {"formula_terms": "a: zsea b: flattening orog: ht"}
    made = made.assign_coords(lev=("lev", np.arange(1, 31), terms))
    save(made.isel(lev=slice(None, None, -1), time=0), folder / "a.zarr")
    save(data[["psl"]], folder / "psl.nc")


def hybrid_labelled_as_sigma(_, folder):
    data = atmosphere(a=A, b=B).drop_vars(["zg", "psl"])
    save(data.assign(hyam=("plev", A), hybm=("plev", B)), folder / "a.nc")


def unified_model_by_iris(_, folder, names=("ua", "va", "theta", "pfull")):
    """One file, with level numbers for axes, and with potential temperature."""
    fields, parts = hosts.on_hybrid_heights(), []
    for name in names:
        tag = {"ua": "_u", "va": "_v"}.get(name, "")
        part = fields[name].drop_vars("orog" if tag else [])
        if "lev" in part.dims:
            height, number = f"level_height{tag}", f"model_level_number{tag}"
            part = part.assign({height: ("lev", part.lev.values, {"units": "m"})})
            part = part.assign_coords(lev=np.arange(1, 31)).rename(lev=number, b=f"sigma{tag}")
            part[name].attrs["coordinates"] = f"{height} sigma{tag}"
        if tag:
            part[name].attrs["standard_name"] = "x_wind" if name == "ua" else "y_wind"
        parts.append(part.rename(lon=f"longitude{tag}", lat=f"latitude{tag}"))
    merged = xr.merge(parts, compat="override", join="exact")
    save(merged.rename(ua="fld_s00i002", va="fld_s00i003"), folder / "a.nc")


def potential_temperature_without_pressure(data, folder):
    unified_model_by_iris(data, folder, ("ua", "va", "theta", "ps"))


SAME_SAMPLES = [era5_old, era5_new, era5_two_versions, era5_cloud, odd_axes, no_attributes]
SAME_SAMPLES += [known_by_values, other_units, poisoned_underground, grib_1, grib_2]
OTHER_SAMPLES = [ncep, cmip_masked, sea_level_pressure_only, a_file_for_each_level, gaussian, cam]
SAME_SAMPLES += [zarr_2, zarr_2_unconsolidated, zarr_3, zarr_3_for_each_variable]
OTHER_SAMPLES += [cmip_hybrid, sigma, jra_3q, cdo_inverted_levels, merra_2_model_levels]
OTHER_SAMPLES += [cmip_hybrid_height, hybrid_height_with_pressure, unified_model_by_iris]
OTHER_SAMPLES += [potential_temperature_without_pressure, hybrid_height_named_by_its_formula]
OTHER_SAMPLES += [hybrid_labelled_as_sigma]
