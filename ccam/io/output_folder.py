"""Making room for output without losing anything that the user has."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ccam.errors import InputError
from ccam.io.formats import expand

_PICTURES = (".png", ".pdf", ".svg", ".jpg")


def check_target(path: Path | None, overwrite: bool, picture: bool = False) -> None:
    """Check a file that a command has been asked to write, before any work is done."""
    if path and picture and path.suffix.lower() not in _PICTURES:
        raise InputError(f"{path}: a picture's name should end in {', '.join(_PICTURES)}.")
    if path and path.exists() and not overwrite:
        raise InputError(f"{path} exists. Add --overwrite to replace it, or choose another name.")


def claim_folder(
    folder: Path, earlier: list[Path], inputs: list[str], overwrite: bool, check_only: bool
) -> None:
    """Make the folder, and remove `earlier` output if allowed. `inputs` are the run's patterns."""
    needed = {Path(path).resolve() for path in expand(inputs, "input")}
    if clash := next((path for path in earlier if path.resolve() in needed), None):
        raise InputError(f"{clash} is both input and output of this run. Choose another --output.")
    if earlier and not overwrite:
        more = f" and {len(earlier) - 1} more" * (len(earlier) > 1)
        raise InputError(
            f"{folder} already holds output ({earlier[0].name}{more}). "
            "Add --overwrite to replace it, or choose another --output."
        )
    with reporting_failure(folder):
        nearest = next(
            path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
        )
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise OSError(f"{nearest} is not a folder open to writing")
        if not check_only:
            folder.mkdir(parents=True, exist_ok=True)
            for path in earlier:
                path.unlink(missing_ok=True)


@contextmanager
def reporting_failure(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message. netCDF reports some as RuntimeError."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{path}: cannot be written ({getattr(error, 'strerror', None) or error}). "
            "Check the folder's permissions and free space, or choose another --output."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` only once it is complete."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    with reporting_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
