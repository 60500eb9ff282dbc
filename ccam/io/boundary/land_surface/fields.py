"""Reading a land field by its name, in any layout that a host's surface fields may have."""

from collections.abc import Sequence

from ccam.config import HostFiles
from ccam.io.host.catalogue import scan_files
from ccam.io.host.series import Series


def field_names(path: str, key: str) -> list[str]:
    found, unused = scan_files(HostFiles(files=[path]), key)
    return [*(series.name for series in found), *unused]


def as_stored(path: str, name: str, key: str, like: HostFiles | None = None) -> list[Series]:
    """Return a variable with its own units, unconverted. `like` may name axes and members."""
    like = like or HostFiles()

    def scan(**units: str) -> list[Series]:
        # The scan takes only quantities that it knows, so this one stands in for any.
        names, given = like.names | {"ts": name}, like.units | units
        found, _ = scan_files(like.changed(files=[path], names=names, units=given), key)
        return [series for series in found if series.name == name]

    labelled, raw = scan(), scan(ts="K")
    for series, other in zip(raw, labelled, strict=True):
        series.units = other.units
    return raw


def first_named(names: Sequence[str], wanted: Sequence[str]) -> str | None:
    return next((name for each in wanted for name in names if name.lower() == each), None)
