"""The suites by name. Any module of this package may define one."""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache

from ccam import physics
from ccam.atmosphere.process import Process

Suite = tuple[type[Process], ...]

_SUITES: dict[str, Suite] = {"none": ()}


def define_suite(name: str, *processes: type[Process]) -> None:
    """Offer these processes, in the order in which they act, as a `physics.suite`."""
    carried = [field for process in processes for field in process.carries]
    if len(set(carried)) < len(carried):
        raise ValueError(f"Two processes of the {name} suite carry fields of the same name.")
    _SUITES[name] = processes


def suites() -> Mapping[str, Suite]:
    _import_schemes()
    return _SUITES


@cache
def _import_schemes() -> None:
    for module in pkgutil.walk_packages(physics.__path__, f"{physics.__name__}."):
        importlib.import_module(module.name)
