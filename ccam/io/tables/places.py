"""The named places in a table: where they are, and how high."""

import re
from typing import NamedTuple

import numpy as np

from ccam.errors import InputError
from ccam.io.host.units import conversion
from ccam.io.tables.numbers import is_missing, read_degrees, read_numbers
from ccam.io.tables.table import Column, Table, kind_of
from ccam.kernels.arrays import Array

_OF = "((station|stn|site|point|geo|decimal)_?)?"
PLACES = {
    "name": f"{_OF}s?name (place|town|city|location)_?name nom|nombre|nome|naam "
    "station|site|estacion|estacao|stazione town|city|place|point|location|ort|label",
    "id": f"{_OF}s?_?(id|code|number|no) (wmo|stn)(_?id)? station|site",
    "lon": f"{_OF}(lon|long|lng|longitude?|longitudine) (geo_?|geogr_)?(lange|laenge)(ngrad)? x",
    "lat": f"{_OF}(lat|latitude?|latitudine) (geo_?|geogr_)?breite(ngrad)? y",
    "height": f"{_OF}(elev|elevation|elevacion|alt|altitude?|altitudine)(_above_\\w+|_a?m?sl)? "
    f"{_OF}s?(height|hgt|ht|hoogte|hohe|hoehe|altura|quota)(_above_(mean_)?sea\\w*|_a?m?sl)? "
    "z|masl",
}
LAND_HEIGHTS = (-450.0, 8900.0)  # m


class Places(NamedTuple):
    """One for each row of the table."""

    names: list[str]
    lon: Array
    lat: Array
    height: Array
    """In metres, and NaN where none is given."""


def read_places(table: Table) -> Places:
    lon, lat = (read_degrees(table, table.require(kind), kind) for kind in ("lon", "lat"))
    return Places(read_names(table), lon, lat, _heights(table))


def read_names(table: Table) -> list[str]:
    column = table.find("name") or table.find("id") or table.require("name")
    if "" in column.cells:
        raise table.fault(column, "", "is empty. Name the place on every row.")
    return column.cells


def _heights(table: Table) -> Array:
    column = table.find("height")
    if column is None:
        for other in table.columns:
            if re.match("elev|altit|height", other.name):
                raise InputError(
                    f'{table.path}: "{other.heading}" may be the height above the sea. '
                    'If so, name it "height (m)". If not, give it another name.'
                )
        unknown = [c.heading for c in table.columns if not kind_of(c.heading, table.vocabulary)]
        if listed := ", ".join(filter(None, unknown[:20])):
            table.notes.append(f"{table.path.name}: none of these is taken for height: {listed}.")
        return np.full(len(table.lines), np.nan)
    column = _with_units_from_cells(table, column)
    is_metres = re.fullmatch(r"|a?m?\.?s\.?l\.?|m[ .]*(ü|s\.?n|a\.?m?\.?s).*", column.units.lower())
    to_metres = (1.0, 0.0) if is_metres else conversion(column.units, "m")
    if to_metres is None:
        raise InputError(f'{table.path}: {column.heading} is in "{column.units}". Use m or ft.')
    scale = to_metres[0]
    limits = LAND_HEIGHTS[0] / scale, LAND_HEIGHTS[1] / scale
    return scale * read_numbers(table, column, limits, is_whole=scale <= 1.0)


def _with_units_from_cells(table: Table, column: Column) -> Column:
    """Read "51 m", so long as every cell has the same units."""
    given = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
    suffix = re.search(r"(?<=\d) ?(m|ft)$", given[0]) if given else None
    if not suffix or column.units not in ("", suffix[1]):
        return column
    if odd := next((cell for cell in given if not re.search(rf"\d ?{suffix[1]}$", cell)), None):
        raise table.fault(column, odd, f"is not in {suffix[1]}, as the first is. Use one unit.")
    cells = [re.sub(rf"(?<=\d) ?{suffix[1]}$", "", cell) for cell in column.cells]
    return Column(column.heading, column.name, suffix[1], cells)
