"""Correcting a climate model's sea for its monthly bias against observations."""

from collections.abc import Iterator
from contextlib import contextmanager

import cftime
import numpy as np

from ccam.atmosphere.clock import between_months
from ccam.atmosphere.sources import Sea
from ccam.atmosphere.state import State
from ccam.config import SeaSettings
from ccam.config.sea import OISST_YEARS, SeaFiles
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.boundary.sea.opening import CLIMATOLOGIES, open_layers
from ccam.io.boundary.sea.shifted import consistent, surviving
from ccam.io.boundary.sea.temperature_and_ice import LayeredSea
from ccam.io.host.catalogue import Host
from ccam.kernels.arrays import Array

_KEY = "physics.sea.bias"
_SAMPLES = (4, 10, 16, 22, 28)  # of thirty days, where records come more often than monthly
_LARGEST_BIAS = 5.0  # K rms. CMIP's models have 1 to 2


class CorrectedSea:
    """The observed climatology, with the model's departures from its own."""

    def __init__(self, model: LayeredSea, modelled: Array, observed: Array) -> None:
        self._model, self._means = model, np.concatenate([modelled[:, :2], observed], axis=1)

    def at(self, date: cftime.datetime) -> Sea:
        months, share = between_months(date)
        before, after = self._means[months]
        usual, usual_ice, observed, observed_ice, unobserved = before + share * (after - before)
        temperature, ice, uncovered = self._model.at(date)
        warming = temperature - usual
        # Too much ice is scaled down. Ice that the model lacks is added, and melts as it warms.
        scale = np.divide(
            observed_ice, usual_ice, np.ones_like(ice), where=usual_ice > observed_ice
        )
        ice = scale * ice + np.maximum(observed_ice - usual_ice, 0.0) * surviving(warming)
        allowed = observed_ice * surviving(warming)
        corrected = consistent(observed + warming, ice, allowed, self._model.freezing)
        return Sea(*corrected, np.maximum(uncovered, unobserved))


def correct(
    model: LayeredSea, settings: SeaSettings, state: State, host: Host | None, notes: list[str]
) -> CorrectedSea:
    """`model` is the run's own sea, as `settings` and `host` give it."""
    bias = settings.bias
    assert bias is not None
    first, last = years = bias.years
    period = _date(first, 1, _SAMPLES[0]), _date(last, 12, _SAMPLES[-1])
    if not _kinds(model):
        raise InputError(f"{_KEY} needs a climate model's sea to correct. Give physics.sea.files.")

    def of(files: SeaFiles) -> SeaSettings:
        return SeaSettings(lakes=settings.lakes, climatology="oisst").changed(
            **files.reading(), first_month=files.first_month
        )

    with _naming(_KEY):
        base = open_layers(
            of(bias) if bias.files else settings, state, period, None if bias.files else host, []
        )
        if _kinds(base) != _kinds(model):
            raise InputError(
                f"physics.sea.files give {_kinds(base)}, but the run's own sea has "
                f"{_kinds(model)}. Use the same model's same fields for both."
            )
        modelled = _monthly_means(base, years)
    with _naming(f"{_KEY}.observed"):
        found: list[str] = []
        observed = _monthly_means(open_layers(of(bias.observed), state, period, None, found), years)

    size = _size_of_bias(modelled, observed, state, bias.cross_check)
    notes.append(f"The sea is corrected for its bias in {first} to {last}, of {size}.")
    notes += [f"Observed: {note}" for note in found]
    if not bias.observed.files and abs(first + last - sum(OISST_YEARS)) > 10:
        notes.append(
            "Warning: the bundled observations are of {} to {}, so the warming between those years "
            "and physics.sea.bias.years is taken for bias.".format(*OISST_YEARS)
        )
    return CorrectedSea(model, modelled, observed)


@contextmanager
def _naming(key: str) -> Iterator[None]:
    """Let the advice on a sea's files name the table that these files are in."""
    try:
        yield
    except InputError as error:
        advice = str(error).replace("physics.sea.", f"{key}.")
        advice = advice.replace(f' Or set {key}.source = "climatology".', "")
        files = f"Add files to {key}.files, or change {_KEY}.years"
        raise InputError(
            advice.replace("Add files, or change time.start or time.duration", files)
        ) from None


def _kinds(sea: LayeredSea) -> str:
    """Name the fields that are not bundled."""
    own = (field for field in sea.fields if field.path not in CLIMATOLOGIES.values())
    return " and ".join(f"{'global' if each.is_global else 'regional'} {each.key}" for each in own)


def _date(year: int, month: int, day: int) -> cftime.datetime:
    """Files on any calendar are read as far through the same month."""
    return cftime.datetime(year, month, day, calendar="360_day")


def _monthly_means(sea: LayeredSea, years: tuple[int, int]) -> Array:
    """Return temperature, ice and uncovered lakes, shaped (month, 3, column)."""
    for field in sea.fields:
        if not (field.is_climatology or 0 < field.pace < 32 * DAY):
            raise InputError(
                f"{field} does not give each month. Give monthly means of {years[0]} to "
                f"{years[1]}, or their climatology."
            )
    paces = [field.pace for field in sea.fields if not field.is_climatology]
    days = _SAMPLES if min(paces, default=np.inf) < 27 * DAY else (16,)
    span = range(years[0], (years[1] if paces else years[0]) + 1)
    sums = np.zeros((12, 3, len(sea.freezing)))
    for year in span:
        for month in range(12):
            for day in days:
                sums[month] += sea.at(_date(year, month + 1, day))
    return sums / (len(span) * len(days))


def _size_of_bias(modelled: Array, observed: Array, state: State, cross_check: bool) -> str:
    """Refuse a bias so large that one of the two cannot be a sea's temperature."""
    bias, water = modelled[:, 0] - observed[:, 0], 1.0 - state.land_fraction
    # Months are added in turn, so that a column's bits do not depend on how many a rank holds.
    parts = np.column_stack([np.full_like(water, 12.0), sum(bias), sum(bias**2)])
    area, total, squares = state.columns.integral(water[:, None] * parts)
    mean, rms = total / max(area, 1.0), np.sqrt(squares / max(area, 1.0))
    if cross_check and rms > _LARGEST_BIAS:
        raise InputError(
            f"physics.sea.bias: the model's sea differs from the observed by {rms:.1f} K rms. Both "
            "must be temperatures, and neither an anomaly or a change. If they are right, set "
            "physics.sea.bias.cross_check = false."
        )
    return f"{mean:+.2f} K in the mean and {rms:.2f} K rms"
