"""The global totals that the equations conserve, worked out from a history file."""

import numpy as np

from ccam.atmosphere.state import HUMIDITY, Planet
from ccam.constants import CP_DRY
from ccam.errors import InputError
from ccam.io.history.reading import History
from ccam.kernels.arrays import Array


def budgets(history: History, record: int) -> dict[str, float]:
    """Return whichever totals the file's variables allow, per square metre."""
    if "ps" not in history.variables or not history.is_global:
        raise InputError(f"{history.path}: conserved quantities need ps over the whole globe.")
    radius, rotation, gravity = Planet(**history.settings.get("planet", {}))
    ps = history.values("ps", record)[:, 0]
    columns = {"Mass of air": ps / gravity}
    if "b_bnds" in history.model_levels:
        a, b = (np.diff(history.model_levels[f"{name}_bnds"])[:, 0] for name in ("ap", "b"))
        mass = (a + b * ps[:, None]) / gravity
        fields = {name: history.values(name, record) for name in history.variables}

        def column(values: Array) -> Array:
            return (values * mass).sum(axis=1)

        if HUMIDITY in fields:
            water = column(fields[HUMIDITY])
            columns = {"Mass of dry air": ps / gravity - water, "Mass of water vapour": water}
        columns |= {
            f"Mass of {name}": column(q)
            for name, q in fields.items()
            if history.attribute(name, "long_name").startswith("Mass fraction")
        }
        if {"ua", "va", "ta", "orog"} <= set(history.fields):
            energy = CP_DRY * fields["ta"] + 0.5 * (fields["ua"] ** 2 + fields["va"] ** 2)
            columns["Dry total energy"] = column(energy) + history.values("orog", 0)[:, 0] * ps
        if "ua" in fields:
            arm = radius * np.cos(np.radians(history.grid.lon_lat(np.arange(len(ps)))[1]))[:, None]
            columns["Angular momentum"] = column(arm * (fields["ua"] + rotation * arm))
    return {name: history.area_mean(values) for name, values in columns.items()}
