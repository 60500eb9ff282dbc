"""The Python interface. docs/python.md shows it in use."""

import math
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from functools import cached_property
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import cftime

from ccam.atmosphere.clock import Period, format_date, format_duration
from ccam.atmosphere.variables import available
from ccam.config import StreamSettings
from ccam.config.loading import validate
from ccam.config.presets import text_to_keep
from ccam.config.values import parse_period
from ccam.driver import reports
from ccam.driver.build import build
from ccam.driver.forcing import Fields, Forcing, UserForcing
from ccam.driver.plan import make_plan
from ccam.driver.progress import follow
from ccam.driver.restart import WEATHER_MAP, Restart
from ccam.driver.settings import read_settings, settings_model
from ccam.driver.simulation import Simulation
from ccam.driver.stopping import BATCH_SIGNALS, Requests
from ccam.driver.writers import share_writing
from ccam.errors import BlowUpError, InputError, ModelError, Stopped
from ccam.io.checkpoint.agreement import presets_as_begun
from ccam.io.history.planning import write_snapshot
from ccam.io.history.reading import load_history
from ccam.io.history.schedule import Schedule
from ccam.kernels import timers
from ccam.parallel.world import PeerFailedError, World

if TYPE_CHECKING:
    import xarray

Duration = str | int | timedelta
"""As in the settings, such as "6h"; or seconds."""

_USUAL_LONGEST_WAIT = 1800.0


class Model:
    """One run of the model. Under mpirun, every rank makes the same calls."""

    def __init__(
        self,
        source: str | PathLike[str] | None = None,
        /,
        *,
        folder: str | PathLike[str] | None = None,
        resume: bool = False,
        overwrite: bool = False,
        check: bool = False,
        fields: Fields | None = None,
        changes: Sequence[str] = (),
        **settings: Any,
    ) -> None:
        """Set a run up, from a preset or a settings file if there is a `source`.

        Any setting can be given as a keyword, with a dictionary for a section, or among `changes`
        as for `--set`. Without a `folder`, history lasts as long as the model and there are no
        checkpoints. With `check`, nothing is written and the model cannot step. `fields` replace
        initial ones: `ps` and `orog` as functions of (lon, lat), and the rest of (lon, lat, p).
        """
        began = time.monotonic()
        self._world, self._requests = World(), Requests()
        self._world.abort_on_uncaught_errors()
        self._restart = (
            None
            if folder is None
            else Restart(Path(folder).expanduser(), self._world, self._requests)
        )
        self._callbacks: list[tuple[Schedule, Callable[[Model], object]]] = []
        self._pictures: list[Path] = []
        with self._requests.listening(*BATCH_SIGNALS), self._together(is_fatal=True):
            if resume and (overwrite or folder is None):
                raise InputError("--resume needs an output folder, and cannot go with --overwrite.")
            settings_model()  # every rank must know the class that it is sent
            notes: list[str] = []
            restart = self._restart
            self._saved = saved = (
                restart.find_checkpoint(notes, not check) if restart and resume else None
            )
            presets = self._world.on_root(
                lambda: presets_as_begun(saved) if saved else text_to_keep(source)
            )
            if restart:
                restart.presets = presets
            written, notes = self._world.on_root(
                lambda: (read_settings(source, changes, settings, notes, presets), notes)
            )
            path = restart.folder.path if restart else self._temporary_folder()
            self._plan = plan = make_plan(written, self._world, path, saved, fields)
            if restart:  # a temporary folder is known to one rank only
                share_writing(plan)
            # Build before touching the folder, so that a failure leaves earlier output alone.
            simulation = None if check else self._simulation
            if restart and saved:
                restart.cut_back(plan, saved, check)
            elif restart:
                notes += restart.claim(plan, resume, overwrite, check)
            spent = time.monotonic() - began
            self._description = reports.describe(plan, path, saved and saved.path, notes, spent)
            self._is_open = not check
            timers.restart()
            self._wind = simulation.begin() if simulation else 0.0

    @cached_property
    def _simulation(self) -> Simulation:
        """A model that is only a check builds this if it is asked for its state."""
        simulation = build(self._plan)
        if self._restart and self._saved:
            self._restart.restore(simulation, self._saved)
        return simulation

    def __str__(self) -> str:
        """Say what the run is, what it will cost, and what was chosen on the user's behalf."""
        return self._description

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()
        self._release()

    @property
    def time(self) -> cftime.datetime:
        return self._plan.clock.now

    @property
    def finished(self) -> bool:
        """Whether the run has reached the end of `time.duration`."""
        return self._plan.clock.finished

    @property
    def is_root(self) -> bool:
        """True on one rank only: the one that should print and draw."""
        return self._world.is_root

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings, with the defaults filled in."""
        return self._plan.settings.model_dump(mode="json", exclude_none=True)

    @property
    def variables(self) -> list[str]:
        """The names that `state` and output streams can give in this run."""
        return list(available(self._plan.state))

    @property
    def files(self) -> list[Path]:
        """The history and pictures written so far, as the root rank knows them."""
        return [
            path for stream in self._plan.streams for path in stream.files.written
        ] + self._pictures

    def add_forcing(self, function: Forcing) -> None:
        """Call `function(atmosphere)` after each step. It returns rates of change by name."""
        self._simulation.add_process(UserForcing, function)

    def add_callback(
        self, function: "Callable[[Model], object]", every: Duration | None = None
    ) -> None:
        """Call `function(model)` after each step, or when a stream with this `every` writes."""
        clock = self._plan.clock
        if every is not None:
            self._steps_in(every, "every")
        period = Period(0, clock.step) if every is None else parse_period(every)
        self._callbacks.append((Schedule(clock, period, False, None), function))

    def step(self, count: int = 1) -> None:
        if not (isinstance(count, Real) and count >= 0 and count % 1 == 0):
            raise InputError(f"count = {count!r}: should be a whole number of steps.")
        self._take(int(count), progress=False)

    def run(self, duration: Duration | None = None, *, progress: bool = False) -> None:
        """Step for so long, or to the end. A signal or the wall-time limit raises `Stopped`."""
        clock = self._plan.clock
        left = (clock.duration - clock.elapsed) // clock.step
        self._take(left if duration is None else self._steps_in(duration, "duration"), progress)

    def state(self, variables: Sequence[str] | None = None, **stream: Any) -> "xarray.Dataset":
        """Return the whole globe's state, on every rank, laid out as in a history file.

        The keywords are those of an output stream, such as `pressure_levels` and `resolution`.
        """
        simulation = self._simulation
        with self._together(), tempfile.TemporaryDirectory() as folder:
            table = {"precision": simulation.settings.precision, "variables": variables, **stream}
            wanted = validate(StreamSettings, table, Path(), "state")
            path = Path(folder, "state.nc")
            if wanted.mean or wanted.minimum or wanted.maximum or wanted.cordex or wanted.split:
                raise InputError(
                    "state: is a single moment. Statistics and files need an output stream."
                )
            write_snapshot(simulation.settings, simulation.state, simulation.clock, path, wanted)
            return self._world.on_root(lambda: load_history([path]).isel(time=0))

    def history(self, stream: str | None = None) -> "xarray.Dataset":
        """Load what an output stream, by default the first, has written so far, on every rank."""
        names = list(self._plan.settings.output)
        with self._together():
            if (name := stream or names[0]) not in names:
                raise InputError(f"There is no stream {name}, but only {', '.join(names)}.")
            paths = [
                path
                for each in self._plan.streams
                if each.files.name == name
                for path in each.files.written
                if path.exists()  # finished files may have been moved away
            ]
            return self._world.on_root(lambda: load_history(paths))

    def summary(self) -> str:
        """Say what the fixers have done, and where the time has gone."""
        return reports.summarise(self._simulation)

    def close(self) -> None:
        """Leave a checkpoint and let go of the folder. The model can then only be read."""
        is_worth_saving = self._plan.settings.checkpoint.write and self._plan.clock.elapsed
        if self._restart and self._is_open and is_worth_saving:
            with self._together(is_fatal=True):
                self._restart.save(self._simulation)
        self._release()

    def _release(self) -> None:
        self._is_open = False
        if self._restart:
            self._restart.folder.unlock()

    def _temporary_folder(self) -> Path:
        path = tempfile.mkdtemp(prefix="ccam-")
        weakref.finalize(self, shutil.rmtree, path, ignore_errors=True)
        return Path(path)

    def _steps_in(self, duration: Duration, name: str) -> int:
        clock = self._plan.clock
        try:
            seconds = clock.seconds(parse_period(duration).after(clock.now)) - clock.elapsed
        except ValueError as error:
            raise InputError(f"{name} = {duration!r}: {error}.") from None
        if seconds % clock.step:
            raise InputError(
                f"{name} = {duration!r} is not a whole number of "
                f"{format_duration(clock.step)} steps."
            )
        return seconds // clock.step

    def _take(self, count: int, progress: bool) -> None:
        if not self._is_open:
            raise InputError(
                "This model is closed, has failed, or was only a check. Make a new one."
            )
        simulation, clock = self._simulation, self._plan.clock
        if clock.elapsed + count * clock.step > clock.duration:
            raise InputError(
                f"The run ends at {format_date(clock.date(clock.duration))}. "
                "Lengthen time.duration."
            )
        with self._requests.listening(), self._together(is_fatal=True):
            self._world.barrier()  # by the time progress shows, every rank must be listening
            with (
                self._world.giving_up_after(self._longest_wait()),
                follow(clock)
                if progress and self.is_root
                else nullcontext(lambda wind: None) as show,
                simulation.flushing(),
            ):
                show(self._wind)
                for _ in range(count):
                    reason = self._step()
                    show(self._wind)
                    if reason:
                        raise Stopped(
                            reports.stopped(
                                reason, clock, self._restart.latest if self._restart else None
                            )
                        )
            if clock.finished and self._restart:
                if simulation.settings.weather_map:
                    self._pictures = [self._restart.folder.path / WEATHER_MAP]
                    reports.draw_weather_map(simulation, self._pictures[0])
                self._restart.mark_finished()

    def _longest_wait(self) -> float:
        """A user's own code may keep one rank busy for any time."""
        is_forced = any(isinstance(each, UserForcing) for each in self._simulation.processes)
        usual = math.inf if self._callbacks or is_forced else _USUAL_LONGEST_WAIT
        return self._plan.settings.checkpoint.longest_wait or usual

    def _step(self) -> str:
        """Return the reason to stop, if there is one."""
        simulation = self._simulation
        try:
            self._wind = simulation.step()
        except BlowUpError as error:
            if self._restart:
                raise self._restart.after_blow_up(simulation, error) from None
            advice = "The model has gone back to its last sound state. Try a shorter time.step."
            raise BlowUpError(f"{error} {advice}") from None
        clock = simulation.clock
        for schedule, function in self._callbacks:
            if schedule.next_end(clock.elapsed - clock.step) <= clock.elapsed:
                simulation.flush()
                function(self)
        if self._restart:
            return self._restart.after_step(simulation)
        return self._requests.agreed(self._world, simulation.settings.checkpoint.wall_time)

    @contextmanager
    def _together(self, is_fatal: bool = False) -> Iterator[None]:
        """Make a failure on one rank a failure on all, so that none waits for ever."""
        try:
            yield
            self._world.barrier()
        except (Stopped, GeneratorExit):
            raise
        except BaseException as error:
            if is_fatal:
                self._release()
            shared = self._world.share_failure(error)
            if isinstance(error, PeerFailedError | ModelError) and isinstance(shared, ModelError):
                raise shared from None
            raise
