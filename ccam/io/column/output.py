"""The record of a single column: every variable, after every step."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import available, evaluate
from ccam.io import cf
from ccam.io.output_folder import replacing
from ccam.version import __version__


class ColumnRecord:
    def __init__(self, state: State, clock: Clock, names: Iterable[str]) -> None:
        self._state, self._clock, table = state, clock, available(state)
        self.variables = {name: table[name] for name in names}
        self.seconds = np.arange(clock.step, clock.duration + 1, clock.step)
        self.values = {
            name: np.zeros((len(self.seconds), *evaluate(name, state).shape[1:]))
            for name in self.variables
        }

    def take(self) -> None:
        for name, values in self.values.items():
            values[self._clock.elapsed // self._clock.step - 1] = evaluate(name, self._state)[0]

    def write(self, path: Path, attributes: Mapping[str, str]) -> None:
        start, columns = self._clock.start, self._state.columns
        with replacing(path) as draft, Dataset(draft, "w", format="NETCDF4_CLASSIC") as file:
            file.setncatts(
                {"Conventions": "CF-1.11", "source": f"ccam {__version__}", **attributes}
            )
            file.createDimension("bnds", 2)
            steps = np.column_stack([self.seconds - self._clock.step, self.seconds])
            dating = {"units": f"seconds since {start}", "calendar": start.calendar}
            cf.add_axis(file, "time", self.seconds, steps, standard_name="time", **dating)
            cf.add_values(file, "lon", (), columns.lon[0], units="degrees_east")
            cf.add_values(file, "lat", (), columns.lat[0], units="degrees_north")
            if any(variable.on_levels for variable in self.variables.values()):
                cf.add_model_levels(file, self._state.levels)
            if any(variable.in_soil for variable in self.variables.values()):
                cf.add_soil_layers(file)
            for name, variable in self.variables.items():
                about = {"long_name": variable.long_name, "units": variable.units}
                about |= {"coordinates": "lat lon", "cell_methods": f"time: {variable.in_time}"}
                if variable.standard_name:
                    about["standard_name"] = variable.standard_name
                values = self.values[name]
                axes = ("time", "depth" if variable.in_soil else "lev")
                cf.add_values(file, name, axes[: values.ndim], values, **about)
