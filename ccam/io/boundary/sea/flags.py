"""What the marks in a sea field mean: land, ice or open water, declared or not."""

import numpy as np
from scipy.spatial import KDTree

from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.constants import RADIUS
from ccam.io.boundary.sea.geography import Places
from ccam.io.boundary.sea.grids import SeaGrid
from ccam.io.host.quantities import QUANTITIES
from ccam.kernels.arrays import Array, Indices

ZERO_CELSIUS = 273.15

_MOST_FLAGS = 5  # more distinct impossible values than this are a fault, and no flags
_ICY = 282.0  # no sea whose annual mean is warmer is ever closed by ice
_POLE_HOLE = 84.0  # the latitude beyond which some satellites do not see
_SAME = 1e-3  # in kelvin: finer than any packing, and coarser than single precision


def clean_temperature(values: Array, source: SeaGrid) -> tuple[list[str], float | None]:
    """Make land missing, and water under ice freezing. Return notes, and any plausible land value.

    An impossible value that marks neither land nor ice is left, to be refused.
    """
    notes, (cells, sample) = [], source.sample
    values[values == 0.0] = np.nan
    for flag in _flags(values, QUANTITIES["tos"].lowest, QUANTITIES["tos"].highest):
        marked = values == flag
        if (marked | np.isnan(values)).all():
            break
        where = source.places(_thinned(marked))
        on_land = _share(marked[cells], sample.all_land()) > 0.5
        is_cold = np.mean(where.usual_temperature() < _ICY) > 0.95
        is_mark = flag < 0.0 or marked.sum() > 3  # and no stray value
        if not on_land and is_cold and np.mean(where.inland() <= 0.0) > 0.5 and is_mark:
            values[marked] = SEA_FREEZING
            notes.append("marks ice with an impossible value; the water there is taken as freezing")
        elif on_land or np.mean(where.inland() > 0.0) > 0.5 or not where.all_sea().any():
            values[marked] = np.nan
            notes.append("marks land with an impossible value, which is taken as missing")
    fill = _land_value(values[cells], sample)
    if fill is not None:
        marked = abs(values - fill) < _SAME
        is_common = _share(marked[cells], sample.all_sea() & (abs(sample.lat) > 60.0)) > 0.1
        values[marked] = np.nan
        values[_truly(fill, np.flatnonzero(marked), values, source, is_common)] = fill
        notes.append(f"holds {fill:.5g} K over land, which is taken as missing")
    if len(covered := _gaps_under_ice(values, source)):
        values[covered] = SEA_FREEZING
        notes.append("is missing in seas that freeze; the water there is taken as freezing")
    return notes, fill


def _gaps_under_ice(values: Array, source: SeaGrid) -> Indices:
    """Return the gaps in cold seas, of a field that has all the others up to the Arctic."""
    cells, sample = source.sample
    missing, sea = np.isnan(values[cells]), sample.all_sea()
    warm, cold = (_share(missing, sea & (_freezes(sample) == side)) for side in (False, True))
    reaches_arctic = (~missing & (sample.lat > 70.0)).any()
    if not (source.is_whole and reaches_arctic and warm < 0.02 and cold > 0.1):
        return cells[:0]
    gaps = np.flatnonzero(np.isnan(values))
    places = source.places(gaps)
    return gaps[places.all_sea() & _freezes(places)]


def _freezes(places: Places) -> Array:
    winter = np.minimum(places.usual_temperature(2), places.usual_temperature(8))
    return winter < SEA_FREEZING + 1.0


def is_mask_of_water(mask: Array, source: SeaGrid) -> bool:
    """OISST's "land-sea mask", for one, is 1 at sea and 0 on land."""
    cells, sample = source.sample
    marked = mask[cells] > 0.5
    return min(_share(marked, sample.all_sea()), _share(~marked, sample.all_land())) > 0.9


def _land_value(values: Array, sample: Places) -> float | None:
    """Return the one value that stands for "no water here", if there is such."""
    if not np.fmax.reduce(values) - np.fmin.reduce(values) > _SAME:
        return None
    is_zero = abs(values - ZERO_CELSIUS) < _SAME
    if is_zero[(sample.usual_temperature() > 290.0) & (abs(sample.lat) < 45.0)].any():
        return ZERO_CELSIUS
    land, sea = sample.inland() > 0.0, sample.all_sea()
    if (land & (abs(sample.lat) < 55.0)).any():  # under the poles, any sea is nearly constant
        land &= abs(sample.lat) < 55.0
    distinct, counts = np.unique(values[land & ~np.isnan(values)], return_counts=True)
    if counts.max(initial=0) <= max(0.5 * land.sum(), 2):
        return None
    fill = float(distinct[counts.argmax()])
    is_possible = QUANTITIES["tos"].lowest < fill < QUANTITIES["tos"].highest
    is_the_seas = _share(values == fill, sea) > 0.5 and fill > ZERO_CELSIUS + _SAME
    return fill if is_possible and not is_the_seas else None


def _truly(fill: float, cells: Indices, others: Array, source: SeaGrid, common: bool) -> Indices:
    """Return those of the cells where the sea really has the value that also marks land."""
    places = source.places(cells)
    if common and fill < SEA_FREEZING + 0.5:  # the water under the pack ice
        return cells[(places.inland() <= 0.0) & (places.usual_temperature() < _ICY - 4.0)]
    cells = cells[(places.inland() < 0.0) & (abs(places.usual_temperature() - fill) < 12.0)]
    known, _ = source.outline(~np.isnan(others))
    if len(known) < 4:
        return cells[:0]
    chord, nearest = KDTree(source.grid.centres(known)).query(source.grid.centres(cells), 4)
    around = others[known[nearest]]
    is_among = RADIUS * chord[:, -1] < 1.5 * source.places(cells).width
    return cells[is_among & (around.min(axis=1) < fill + 0.3) & (around.max(axis=1) > fill - 0.3)]


def drop_ice_flags(values: Array) -> None:
    """Make missing the few impossible values with which makers mark land, coasts and the pole."""
    for flag in _flags(values, QUANTITIES["siconc"].lowest, np.inf):
        values[values == flag] = np.nan
    top = (
        100.5 if len(np.unique(values[(values > 1.01) & (values < 100.5)])) > _MOST_FLAGS else 1.01
    )
    for flag in _flags(values, -np.inf, top):
        if abs(flag - 100.0) > _SAME or ((values > 0.0) & (values < 1.01)).any():
            values[values == flag] = np.nan


def clean_ice(values: Array, source: SeaGrid, no_temperature: Array | None) -> list[str]:
    """Make land missing, and open water 0. `no_temperature` is the sea's mask on the same grid."""
    cells, sample = source.sample
    missing, on_land = np.isnan(values), values[cells][sample.all_land()]
    if missing.all():
        return []
    is_varied = np.nanmin(values) < np.nanmax(values)
    if is_varied and np.isfinite(on_land).any() and np.mean(on_land == np.nanmedian(on_land)) > 0.9:
        filled = np.flatnonzero(values == np.nanmedian(on_land))
        values[filled[_is_land(filled, source, no_temperature)]] = np.nan
    at_sea = values[cells][sample.all_sea()]
    if np.isnan(at_sea).sum() <= (at_sea <= 0.0).sum():
        return []
    gaps = np.flatnonzero(missing)
    places = source.places(gaps)
    if no_temperature is None:
        is_open = (places.inland() <= 0.0) & ~_is_icebound_coast(places, values, source)
    else:
        is_open = ~no_temperature[gaps]
    is_open &= places.lat < _POLE_HOLE
    for side in (-1.0, 1.0) if source.is_whole else ():  # a hemisphere may be left out
        if np.isnan(values[cells][side * sample.lat > 0.0]).all():
            is_open &= side * places.lat <= 0.0
    values[gaps[is_open]] = 0.0
    return ["is missing over open water, where it is taken as no ice"]


def _is_icebound_coast(gaps: Places, ice: Array, source: SeaGrid) -> Array:
    """A gap between pack ice and the shore is the file's land, whose coast is not quite ours."""
    pack, _ = source.outline(ice > 0.5)
    marked = ~gaps.all_sea() & (gaps.inland() <= 0.0) & bool(len(pack))
    if marked.any():
        chord, _ = KDTree(source.grid.centres(pack)).query(gaps.part(marked).position())
        marked[marked] = RADIUS * chord < 1.5 * gaps.width[marked]
    return marked


def _is_land(cells: Indices, source: SeaGrid, no_temperature: Array | None) -> Array:
    places = source.places(cells)
    if no_temperature is None:
        return places.inland() > 0.0
    return no_temperature[cells] & ~places.all_sea()


def _flags(values: Array, lowest: float, highest: float) -> Array:
    impossible = np.unique(values[(values < lowest) | (values > highest)])
    return impossible if len(impossible) <= _MOST_FLAGS else impossible[:0]


def _thinned(marked: Array) -> Indices:
    cells = np.flatnonzero(marked)
    return cells[:: len(cells) // 10_000 + 1]


def _share(marked: Array, among: Array) -> float:
    return float(marked[among].sum() / max(among.sum(), 1))
