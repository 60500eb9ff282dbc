"""Making room for output without losing anything that the user has."""

import itertools
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from ccam.errors import InputError
from ccam.io.folder_lock import FolderLock
from ccam.io.formats import expand

_PICTURES = (".png", ".pdf", ".svg", ".jpg")
_LOCK_SECONDS = 2.0  # for which the ranks of a killed run may linger


class OutputFolder:
    """Only the root rank uses this."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: FolderLock | None = None

    def require_writable(self) -> None:
        with reporting_failure(self.path):
            whole = self.path.absolute()
            nearest = next(path for path in (whole, *whole.parents) if path.exists())
            if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
                raise OSError(f"{nearest} is not a folder open to writing")

    def lock(self) -> list[str]:
        """Make the folder, and hold it until `unlock` or the end of the process. Return notes."""
        if self._lock:
            return []
        with reporting_failure(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = FolderLock(self.path, _LOCK_SECONDS)
        note = (
            f"Warning: the file system of {self.path} gives no lock, so only a guard file keeps "
            "other runs out."
        )
        return [] if self._lock.has_flock else [note]

    def unlock(self) -> None:
        lock, self._lock = self._lock, None
        if lock:
            with suppress(OSError):  # a guard that is left behind blocks nothing
                lock.release()

    def holding(self, name: str) -> list[Path]:
        return [self.path / name] * (self.path / name).exists()

    def drafts(self) -> list[Path]:
        """Return the unfinished files that a killed run left."""
        places = ("*.zarr/*/", "*/CORDEX-CMIP6/**/", "*/", "")
        return [path for place in places for path in self.path.glob(f"{place}.draft-*")]

    def spare_inputs(
        self, paths: list[Path], clashing: list[Path], inputs: list[str]
    ) -> list[Path]:
        """Return the paths that the run does not read. Refuse a run that would write over one."""
        folders = [name for name in inputs if Path(name).is_dir()]  # such as an earlier run's
        files = expand([name for name in inputs if name not in folders], "input")
        needed = {Path(path).resolve() for path in (*folders, *files)}
        if clash := next((p for p in (self.path, *clashing) if p.resolve() in needed), None):
            raise InputError(
                f"{clash} is both input and output of this run. Choose another --output."
            )
        return [path for path in paths if path.resolve() not in needed]

    def refuse(self, earlier: list[Path], can_resume: bool) -> NoReturn:
        more = f" and {len(earlier) - 1} more" * (len(earlier) > 1)
        raise InputError(
            f"{self.path} already holds output ({earlier[0].name}{more}). Add "
            f"{'--resume to continue it, ' * can_resume}--overwrite to replace it, "
            "or choose another --output."
        )

    def remove(self, paths: list[Path]) -> None:
        with reporting_failure(self.path):
            for path in paths:
                if path.is_dir() and not path.is_symlink():  # a Zarr store, which must go at once
                    shutil.rmtree(path.replace(path.with_name(f".draft-of{path.name}")))
                else:
                    path.unlink(missing_ok=True)

    def remove_empty_folders(self, paths: list[Path]) -> None:
        """Remove the folders that these files were in, if nothing else is."""
        inner = {folder for path in paths for folder in path.relative_to(self.path).parents[:-1]}
        for folder in sorted(inner, reverse=True):
            with suppress(OSError):
                (self.path / folder).rmdir()

    def move_aside(self, paths: list[Path]) -> Path:
        names = (self.path / f"earlier-{number}" for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        with reporting_failure(self.path):
            for path in dict.fromkeys(paths):
                target = aside / path.relative_to(self.path)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
        return aside

    def mark(self, name: str) -> None:
        with reporting_failure(self.path / name):
            (self.path / name).touch()


def check_target(path: Path | None, overwrite: bool, picture: bool = False) -> None:
    """Check a file that a command has been asked to write, before any work is done."""
    if path and picture and path.suffix.lower() not in _PICTURES:
        raise InputError(f"{path}: a picture's name should end in {', '.join(_PICTURES)}.")
    if path and path.exists() and not overwrite:
        raise InputError(f"{path} exists. Add --overwrite to replace it, or choose another name.")


@contextmanager
def reporting_failure(path: Path, action: str = "written") -> Iterator[None]:
    """Turn a failure of the file system into a message. netCDF reports some as RuntimeError."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{path}: cannot be {action} ({getattr(error, 'strerror', None) or error}). "
            "Check the folder's permissions and free space."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` only once it is complete."""
    draft = path.with_name(f".draft-{secrets.token_hex(6)}{path.suffix}")
    with reporting_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()
