"""RRTMG on the columns of a file, printing its time and fluxes as JSON: FILE

It needs only `climt`, in a build that has its Fortran. Only the Fortran's own time is counted.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import climt
import numpy as np
from climt._components.rrtmg.lw import _rrtmg_lw
from climt._components.rrtmg.sw import _rrtmg_sw


def _timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any) -> None:
        began = time.process_time()
        function(*arguments)
        seconds.append(time.process_time() - began)

    return call


def main(path: str) -> None:
    given, figures = dict(np.load(path)), {}
    columns, levels = given["air_pressure"].shape
    grid = climt.get_grid(nx=columns, ny=1, nz=levels)
    for spectrum, kind, module in (
        ("longwave", climt.RRTMGLongwave, _rrtmg_lw),
        ("shortwave", climt.RRTMGShortwave, _rrtmg_sw),
    ):
        scheme, seconds, solver = kind(), [], f"rrtm_calculate_{spectrum}_fluxes"
        setattr(module, solver, _timed(getattr(module, solver), seconds))
        state = climt.get_default_state([scheme], grid_state=grid)
        for name in given.keys() & state.keys():
            values = given[name]
            state[name].values[:] = values.T[::-1, None] if values.ndim == 2 else values
        for _ in range(2):
            up = scheme(state)[1][f"upwelling_{spectrum}_flux_in_air_assuming_clear_sky"]
        figures[spectrum] = 1e9 * min(seconds) / columns
        figures[f"clear {spectrum}"] = float(up.values[-1].mean())
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
