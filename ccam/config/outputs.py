"""Settings for what a run writes."""

import re
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ccam.atmosphere.clock import Period
from ccam.config.section import Latitude, Longitude, Precision, Section
from ccam.config.values import (
    ONE_OR_MORE,
    Interval,
    Name,
    Seconds,
    absolute_path,
    one_of,
    parse_period,
)
from ccam.constants import DAY


class CordexSettings(Section):
    """The parts of CORDEX-CMIP6 file names, and the attributes that go with them."""

    domain_id: Name = Field(default="UNNAMED", description="Such as `AUS-25i`")
    domain: str = Field(
        default="unnamed domain",
        description="The domain's name in words",
        title="the archive's, for `domain_id`",
    )
    driving_source_id: Name = Field(default="ERA5", description="The host model or reanalysis")
    driving_institution_id: Name = Field(default="ECMWF", description="Who made it")
    driving_experiment_id: Name = Field(default="evaluation", description="Its experiment")
    driving_experiment: str = Field(
        default="reanalysis simulation of the recent past",
        description="The same in words",
        title="the archive's",
    )
    driving_variant_label: Name = Field(default="r1i1p1f1", description="Its ensemble member")
    institution_id: Name = Field(default="UNNAMED", description="Your institution's short name")
    institution: str = Field(default="not given", description="Its full name")
    source_id: Name = Field(
        default="ccam-py", description="This model. Nudged runs add `-SN` or `-NN`"
    )
    version_realization: Name = Field(default="v1-r1", description="Of your run")
    contact: str = Field(default="not given", description="An address for questions")
    license: str = Field(
        default="not given", description="The data's terms of use", title="the archive's"
    )
    source: str | None = Field(
        default=None,
        description="The model in words, as you registered it",
        title="ccam and its version",
    )
    references: str | None = Field(
        default=None, description="Where the run is described", title="this manual"
    )
    version_realization_info: str | None = Field(
        default=None, description="How a run other than `v1-r1` differs"
    )
    version: str | None = Field(
        default=None,
        description="Such as `v20260131`. It puts the files in the archive's tree of folders",
    )

    @field_validator("version")
    @classmethod
    def _is_a_date(cls, version: str | None) -> str | None:
        if version is not None and not re.fullmatch(r"v[0-9]{8}", version):
            raise ValueError("should be v and a date, such as v20260131")
        return version


class PointSettings(Section):
    """Each entry of a list of [points](output.md#points)."""

    name: str = Field(description="In any script", min_length=1, coerce_numbers_to_str=True)
    lon: Longitude = Field(description="Degrees east")
    lat: Latitude = Field(description="Degrees north")
    height: float | None = Field(
        default=None,
        description="Of the ground, in metres above the sea",
        title="the model's terrain",
        ge=-450,
        le=8900,
    )


def _file_or_points(given: Any, info: ValidationInfo) -> str | list[PointSettings]:
    if isinstance(given, str | PathLike):
        return absolute_path(given, (info.context or {}).get("folder", Path()))
    entries = given if isinstance(given, list | tuple) else [given]
    if not entries or not all(isinstance(each, dict | PointSettings) for each in entries):
        raise ValueError(
            'should be one file name, or a list such as [{ name = "Hobart", lon = 147.3, '
            "lat = -42.9, height = 51 }]"
        )
    points = []
    for number, entry in enumerate(entries, 1):
        try:
            points.append(PointSettings.model_validate(entry))
        except ValidationError as error:
            fault = error.errors()[-1]
            key, cause = fault["loc"][0], fault["msg"].removeprefix("Value error, ")
            causes = {"missing": "is missing", "extra_forbidden": "is not name, lon, lat or height"}
            cause = causes.get(fault["type"], cause.removeprefix("Input ").removeprefix("String "))
            raise ValueError(f"in point {number}, {key} {cause}") from None
    return points


class StreamSettings(Section):
    """Each table is a [stream](output.md). With none, the run writes `history.nc` every six
    hours, or daily if it is longer than ten days.
    """

    every: Interval = Field(
        default=Period(0, DAY),
        description="A whole number of steps. A list makes a stream of each, such as `NAME-1d`",
    )
    variables: Annotated[list[str], ONE_OR_MORE] | None = Field(
        default=None,
        description="From the [table of variables](variables.md), or [`CORE`](output.md#cordex)",
        title=(
            "`ps`, `psl`, `ua`, `va`, `ta`, `zg`, `hus`, `pr`, `tas` and the tracers, where the "
            "run has them"
        ),
        min_length=1,
    )
    pressure_levels: Annotated[list[Annotated[float, Field(gt=0, le=1100)]], ONE_OR_MORE] = Field(
        default=[], description="In hPa", title="model levels"
    )
    below_ground: Annotated[str, one_of("extrapolate", "missing")] = Field(
        default="extrapolate", description="What pressure levels hold under the ground"
    )
    resolution: float | None = Field(
        default=None,
        description="A regular grid's spacing in degrees",
        title="the native grid",
        ge=0.001,
        le=45,
    )
    bounds: tuple[Longitude, Longitude, Latitude, Latitude] | None = Field(
        default=None,
        description="`[west, east, south, north]` of the regular grid",
        title="the globe",
    )
    points: Annotated[str | list[PointSettings], BeforeValidator(_file_or_points)] | None = Field(
        default=None,
        description="In place of a grid: a table of [points](output.md#points), or a list",
    )
    mean: bool = Field(default=False, description="Means in place of snapshots")
    minimum: bool = Field(default=False, description="Or minima")
    maximum: bool = Field(default=False, description="Or maxima")
    split: Annotated[str, one_of("month", "year")] | None = Field(
        default=None, description="Start a new file so often", title="one file"
    )
    cordex: CordexSettings | None = Field(
        default=None,
        description="`true`, or the table below: [one variable a file](output.md#cordex)",
    )
    format: Annotated[str, one_of("netcdf", "zarr")] = Field(
        default="netcdf",
        description="With [`zarr`](output.md#zarr), every rank writes its own part",
    )
    precision: Precision = Field(default="float32", description="Of the values written")

    @model_validator(mode="before")
    @classmethod
    def _cordex_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("cordex"), bool):
            given = {**given, "cordex": {} if given["cordex"] else None}
        if isinstance(given, dict) and given.get("cordex") is not None:
            # The archive's daily and monthly files hold means.
            chosen = {"mean", "minimum", "maximum"} & set(given)
            every = parse_period(given.get("every", "1d"))
            if not chosen and (every.months or every.seconds >= DAY):
                given = {**given, "mean": True}
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_together("mean", "minimum", "maximum")
        for other in ("resolution", "bounds", "cordex"):
            self._refuse_together("points", other)
        if self.format == "zarr" and (self.points or self.cordex):
            raise ValueError('points and CORDEX files are netCDF: leave out format = "zarr"')
        if self.bounds and (self.bounds[0] == self.bounds[1] or self.bounds[2] >= self.bounds[3]):
            raise ValueError("bounds should be [west, east, south, north], and enclose some area")
        if self.bounds and not self.resolution:
            raise ValueError("bounds needs a resolution, in degrees")
        if len(set(self.pressure_levels)) < len(self.pressure_levels):
            raise ValueError("pressure_levels names a level twice")
        return self


def _one_for_each_interval(streams: Any) -> Any:
    if not isinstance(streams, dict):
        return streams
    each = []
    for name, stream in streams.items():
        intervals = stream.get("every") if isinstance(stream, dict) else None
        if isinstance(intervals, list | tuple) and intervals:
            each += [(f"{name}-{parse_period(e)}", stream | {"every": e}) for e in intervals]
        else:
            each.append((name, stream))
    names = [name for name, _ in each]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"has two streams that would be named {twice}")
    return dict(each)


Streams = Annotated[dict[Name, StreamSettings], BeforeValidator(_one_for_each_interval)]


class CheckpointSettings(Section):
    """See [Long runs](long-runs.md)."""

    every: Interval | None = Field(
        default=None,
        description="Simulated time between checkpoints",
        title="every 30 minutes of real time",
    )
    keep_every: Interval | None = Field(
        default=None,
        description="Also write one so often, and keep it, for a nest to take its soil from",
        title="only the last two are kept",
    )
    wall_time: Seconds | None = Field(
        default=None, description="Stop with a checkpoint before so much real time has passed"
    )
    longest_wait: Seconds | None = Field(
        default=None,
        description="End the job once a rank has waited so long for one whose host may be lost",
        title="`30min`, or for ever in a run with Python callbacks or forcing",
    )
    write: bool = Field(
        default=True, description="If `false`, only a run that is asked to stop writes one"
    )
