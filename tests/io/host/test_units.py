"""Units are read by their grammar, however they are spelt."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccam.io.host.units import conversion

SPELLINGS = {
    ("m/s", 1, 0): "m s-1|m s**-1|m.s^-1|M/SEC|ms-1|m s⁻¹|metres per second|meter second-1|mps",
    ("m/s", 1 / 3.6, 0): "km h-1|km/hr|kilometers per hour",
    ("m/s", 1852 / 3600, 0): "knots|kt|KTS",
    ("K", 1, 0): "K|kelvin|degK|degrees_K|Deg. Kelvin|°K",
    ("K", 1, 273.15): "degC|deg_C|C|degrees Celsius|°C|degree_Celsius|℃|DEG C",
    ("K", 5 / 9, 255.3722222): "degF|Fahrenheit",
    ("K", 0.01, 273.15): "0.01 degC|1e-2 Celsius",
    ("Pa", 1, 0): "Pa|Pascals|N/m2|N m-2|kg m-1 s-2",
    ("Pa", 100, 0): "hPa|mb|millibars|mbar|Hectopascal(hPa)|100 Pa",
    ("m", 1, 0): "m|METERS|gpm|geopotential metres|m above sea level|meters MSL",
    ("m", 10, 0): "dam|gpdam|decametres",
    ("m", 0.3048, 0): "ft|feet",
    ("m2/s2", 1, 0): "m**2 s**-2|m+2 s-2|m²/s²|J/kg|J kg-1|m^2/s^2",
    ("1", 1, 0): "1|kg/kg|kg kg**-1|gg-1|fraction|(0 - 1)|fraction (between 0 and 1)",
    ("1", 1e-3, 0): "g/kg|grams/kg|g kg-1|10^-3 kg/kg|1e-3",
    ("1", 0.01, 0): "%|percent|Percentage|per cent",
}


@pytest.mark.parametrize(("wanted", "scale", "offset"), SPELLINGS)
def test_spellings_of_one_unit_agree(wanted, scale, offset):
    for text in SPELLINGS[wanted, scale, offset].split("|"):
        assert conversion(text, wanted) == pytest.approx((scale, offset)), text


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        *[(text, "K") for text in ("K/s", "K m s-1", "K2", "furlongs", "", "K (per day)")],
        *[(text, "m/s") for text in ("Pa/s", "m2/s2", "m s-2", "m/")],
        *[(text, "1") for text in ("mol/mol", "ppmv", "kg m-3", "0")],
        *[(text, "Pa") for text in ("hybrid_sigma_pressure", "level", "layer", "sigma_level")],
        *[(text, "m") for text in ("degrees_north", "months", "level", "sigma", "km2")],
    ],
)
def test_units_of_another_kind_do_not_convert(text, wanted):
    assert conversion(text, wanted) is None


@given(st.text("mskgh/-12 ^*().e%pa", max_size=30))
def test_any_text_gives_a_positive_scale_or_nothing(text):
    found = conversion(text, "m/s")
    assert found is None or found[0] > 0
