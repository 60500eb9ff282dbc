"""A run's checkpoints: the newest, the one before, and any that the settings keep."""

import json
import os
from collections.abc import Container
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import cftime

from ccam.atmosphere.clock import Clock
from ccam.config import CheckpointSettings
from ccam.errors import InputError
from ccam.io.checkpoint.file import DamagedError, describe
from ccam.io.history.schedule import Schedule
from ccam.io.output_folder import reporting_failure

_KEPT = 2


class Saved(NamedTuple):
    path: Path
    about: dict[str, Any]


def kept_times(settings: CheckpointSettings, clock: Clock) -> set[int]:
    """Return the seconds into a run at which checkpoints are written and kept for good."""
    if not (settings.keep_every and settings.write):
        return set()
    ends = Schedule(clock, settings.keep_every, False, None).ends()
    return {end + -end % clock.step for end in ends}


class Checkpoints:
    """Only the root rank comes here."""

    def __init__(self, output: Path) -> None:
        self.folder = output / "checkpoints"
        self._begun = self.folder / "none-yet"

    def path(self, date: cftime.datetime) -> Path:
        return self.folder / f"{date.isoformat().replace(':', '')}.h5"

    def existing(self) -> list[Path]:
        """Return the files, oldest first."""
        return sorted(self.folder.glob("[0-9]*T??????.h5"), key=lambda path: (len(path.name), path))

    def newest_sound(self, notes: list[str]) -> Saved | None:
        faults = []
        for path in reversed(self.existing()):
            try:
                saved = Saved(path, describe(path))
            except DamagedError as error:
                faults.append(f"{path} is damaged ({error})")
            else:
                notes += [
                    f"Warning: {fault}, so the previous checkpoint is used." for fault in faults
                ]
                return saved
        if faults:
            raise InputError(
                f"{', and '.join(faults)}. No sound checkpoint is left. Restore one, or start "
                "again with --overwrite or another --output."
            )
        return None

    def damaged(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*T??????.damaged"))

    def last_settings(self) -> dict[str, Any] | None:
        """Return those of the run that was last in this folder, if anything still tells them."""
        with suppress(OSError, ValueError):
            return dict(json.loads(self._begun.read_bytes()))
        with suppress(InputError):
            if saved := self.newest_sound([]):
                return dict(saved.about["settings"])
        return None

    def was_cut_off(self, run: str) -> bool:
        """Whether the output here is from an attempt at this very run that left no checkpoint."""
        with reporting_failure(self._begun, "read"):
            return self._begun.exists() and self._begun.read_bytes() == run.encode()

    def begin(self, run: str) -> None:
        with reporting_failure(self.folder):
            self.folder.mkdir(exist_ok=True)
            self._begun.write_bytes(run.encode())

    def set_aside_after(self, sound: Path) -> None:
        """Rename the damaged files, so that they do not push out the sound ones."""
        existing = self.existing()
        with reporting_failure(self.folder):
            for path in existing[existing.index(sound) + 1 :]:
                path.replace(path.with_suffix(".damaged"))

    def drop_old(self, spared: Container[Path]) -> None:
        with reporting_failure(self.folder):
            folder = os.open(self.folder, os.O_RDONLY)
            try:
                os.fsync(folder)  # the new name must outlast a power cut before the old ones go
            except OSError:
                pass  # not every file system can do so
            finally:
                os.close(folder)
            for path in (*self.existing()[:-_KEPT], self._begun):
                if path not in spared:
                    path.unlink(missing_ok=True)
