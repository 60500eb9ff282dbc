"""A run in its output folder: the lock, checkpoints, and resuming from one."""

import time
from pathlib import Path

import numpy as np

from ccam.atmosphere.clock import format_date, format_duration
from ccam.driver.plan import Plan
from ccam.driver.simulation import Simulation
from ccam.driver.stopping import REASONS, Requests
from ccam.errors import BlowUpError
from ccam.io.checkpoint import file as checkpoint
from ccam.io.checkpoint.folder import Checkpoints, Saved, kept_times
from ccam.io.history import provenance
from ccam.io.history.planning import write_snapshot
from ccam.io.history.schedule import Schedule
from ccam.io.output_folder import OutputFolder
from ccam.kernels.timers import timed
from ccam.parallel.world import World

WEATHER_MAP, FINISHED, LAST_SOUND = "weather_map.png", "finished", "last_sound_state"

_USUAL_WALL_INTERVAL = 1800.0  # seconds of real time between checkpoints, unless the settings say


class Restart:
    """Starts or resumes a run in its folder, and writes its checkpoints.

    Every rank calls each method.
    """

    def __init__(self, folder: Path, world: World, requests: Requests) -> None:
        self.folder, self._world, self._requests = OutputFolder(folder), world, requests
        self._checkpoints = Checkpoints(folder)
        self.latest: Path | None = None
        """The newest checkpoint."""
        self.presets: dict[str, str] = {}
        """Their text when the run began, which each checkpoint hands on."""
        self._saved_elapsed, self._due = -1, 0
        self._saved_at = self._stepped_at = time.monotonic()
        self._saving_seconds = 0.0
        self._kept: set[int] | None = None

    def find_checkpoint(self, notes: list[str], lock: bool) -> Saved | None:
        def find() -> tuple[Saved | None, list[str]]:
            if lock and self.folder.path.is_dir():
                notes.extend(self.folder.lock())
            return self._checkpoints.newest_sound(notes), notes

        saved, notes[:] = self._world.on_root(find)
        return saved

    def claim(self, plan: Plan, resume: bool, overwrite: bool, check_only: bool) -> list[str]:
        """Make room for a run from its start, without losing what the user has not given up."""
        return self._world.on_root(lambda: self._claim(plan, resume, overwrite, check_only))

    def cut_back(self, plan: Plan, saved: Saved, check_only: bool) -> None:
        """Cut a run's history back to the time of its checkpoint."""

        def cut_back() -> list[list[Path]]:
            self._cut_back(plan, saved, check_only)
            return [stream.files.written for stream in plan.streams]

        for stream, paths in zip(plan.streams, self._world.on_root(cut_back), strict=True):
            stream.files.written = paths  # a CORDEX file is renamed if the run's end has moved

    def restore(self, simulation: Simulation, saved: Saved) -> None:
        """Refill all that a run carries from its checkpoint."""
        checkpoint.read(saved.path, simulation.memory())
        simulation.core.mass_correction = saved.about["mass_correction"]
        simulation.energy_fixer.lost = saved.about.get("energy_correction", 0.0)
        self.latest, self._saved_elapsed = saved.path, simulation.clock.elapsed

    def after_step(self, simulation: Simulation) -> str:
        """Write a checkpoint if one is due. Return the reason to stop, if there is one."""
        settings, now = simulation.settings.checkpoint, time.monotonic()
        margin, self._stepped_at = now - self._stepped_at + 2.0 * self._saving_seconds, now
        overdue = not settings.every and now - self._saved_at > _USUAL_WALL_INTERVAL
        votes = np.array([self._requests.take(settings.wall_time, margin), overdue])
        reason, overdue = self._world.maximum(votes).astype(int)
        clock = simulation.clock
        if settings.every:
            self._due = self._due or Schedule(clock, settings.every, False, None).next_end(
                clock.elapsed - clock.step
            )
            if overdue := self._due <= clock.elapsed:
                self._due = 0
        is_kept = clock.elapsed in self._kept_times(simulation)
        if reason or is_kept or (settings.write and (overdue or clock.finished)):
            self.save(simulation)
        return "" if clock.finished else REASONS[reason]

    @timed("checkpoints")
    def save(self, simulation: Simulation) -> None:
        clock, began = simulation.clock, time.monotonic()
        if clock.elapsed == self._saved_elapsed:
            return
        about = {
            "settings": simulation.settings.model_dump(mode="json"),
            "presets": self.presets,
            "elapsed": clock.elapsed,
            "tracers": list(simulation.state.tracers),
            "levels": [
                each.tolist()
                for each in (simulation.state.levels.a_full, simulation.state.levels.b_full)
            ],
            "mass_correction": simulation.core.mass_correction,
            "energy_correction": simulation.energy_fixer.lost,
            "streams": {stream.key: stream.progress() for stream in simulation.streams},
        }
        path = self._checkpoints.path(clock.now)
        checkpoint.write(path, self._world, simulation.memory(), about)
        kept = {self._checkpoints.path(clock.date(time)) for time in self._kept_times(simulation)}
        self._world.on_root(lambda: self._checkpoints.drop_old(kept))
        self.latest, self._saved_elapsed = path, clock.elapsed
        self._saved_at = self._stepped_at = time.monotonic()
        self._saving_seconds = self._saved_at - began

    def mark_finished(self) -> None:
        self._world.on_root(lambda: self.folder.mark(FINISHED))
        self.folder.unlock()

    def after_blow_up(self, simulation: Simulation, error: BlowUpError) -> BlowUpError:
        """Write the last sound state, which the simulation has gone back to. Return the advice."""
        clock, path = simulation.clock, self.folder.path / f"{LAST_SOUND}.nc"
        write_snapshot(simulation.settings, simulation.state, clock, path)
        return BlowUpError(
            f"{error} The last sound state, of {format_date(clock.now)}, is in {path}. Try a "
            f"time.step shorter than {format_duration(clock.step)} and another --output, from the "
            "start or with that file as initial.files; or check the input."
        )

    def _kept_times(self, simulation: Simulation) -> set[int]:
        if self._kept is None:
            self._kept = kept_times(simulation.settings.checkpoint, simulation.clock)
        return self._kept

    def _claim(self, plan: Plan, resume: bool, overwrite: bool, check_only: bool) -> list[str]:
        settings, folder, checkpoints = plan.settings, self.folder, self._checkpoints
        folder.require_writable()
        notes = [] if check_only else folder.lock()
        written = [path for stream in plan.streams for path in stream.files.existing()]
        others = folder.holding(WEATHER_MAP) * settings.weather_map
        others += folder.holding(f"{LAST_SOUND}.nc") * overwrite
        clashing = written + others
        earlier = self._earlier_output(written)
        earlier = folder.spare_inputs(earlier, clashing, settings.input_patterns())
        clashing += [  # the same stream, split in another way
            path
            for path in earlier
            if path.stem.rpartition("_")[0] in settings.output or path.stem in settings.output
            if path.parent == folder.path and path not in clashing
        ]
        if clashing and not (overwrite or resume):
            folder.refuse(clashing, can_resume=bool(checkpoints.existing()))
        if check_only:
            return []

        # Checkpoints go first: without them, no history is taken for part of a resumable run.
        saved = checkpoints.existing()[::-1]
        folder.remove([*folder.holding(FINISHED), *folder.drafts()])
        run = settings.model_dump_json(exclude={"threads": True, "checkpoint": {"wall_time"}})
        if overwrite or (resume and settings.checkpoint.write and checkpoints.was_cut_off(run)):
            folder.remove([*saved, *checkpoints.damaged(), *earlier, *others])
            folder.remove_empty_folders(earlier)
        if in_the_way := [path for path in (*saved, *clashing) if path.exists()]:
            aside = folder.move_aside(in_the_way)
            notes.append(f"What was in this run's way has been moved to {aside}.")
        checkpoints.begin(run)
        return notes + ["There is no checkpoint to resume from, so the run starts afresh."] * resume

    def _earlier_output(self, clashing: list[Path]) -> list[Path]:
        """Return what the last run here wrote, under whatever names. None of it is the user's."""
        folder = self.folder
        known = [self._checkpoints.last_settings()]
        if not any(known):
            known = [provenance.run_that_wrote(path, folder.path) for path in clashing]
        runs = [settings for settings in known if settings]
        pictures = folder.holding(WEATHER_MAP) * any(run["weather_map"] for run in runs)
        return provenance.files_of(runs, folder.path) + pictures

    def _cut_back(self, plan: Plan, saved: Saved, check_only: bool) -> None:
        files, folder = [stream.files for stream in plan.streams], self.folder
        folder.require_writable()
        for each in files:
            each.require_records()
        if check_only:
            return
        self._checkpoints.set_aside_after(saved.path)
        folder.remove([*folder.holding(FINISHED), *folder.drafts()])
        for each in files:
            each.mend()
            folder.remove([p for p in each.later() if provenance.run_that_wrote(p, folder.path)])
