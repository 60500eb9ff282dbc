"""The time loop."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ccam.atmosphere.clock import format_date
from ccam.atmosphere.process import Process
from ccam.atmosphere.state import Kept
from ccam.cores import Core
from ccam.cores.energy import EnergyFixer
from ccam.driver.health import SoundCopy, check_health
from ccam.driver.plan import Plan
from ccam.errors import BlowUpError, InputError
from ccam.kernels import threads
from ccam.kernels.timers import timed


class Simulation:
    """A run that is ready to start. `build` makes one from a plan."""

    def __init__(self, plan: Plan, core: Core) -> None:
        self.plan, self.core = plan, core
        self.settings, self.clock, self.state = plan.settings, plan.clock, plan.state
        self.streams = [*plan.streams]
        self.energy_fixer = EnergyFixer(plan.state, bool(plan.settings.energy_fixer))
        self.processes: list[Process] = []
        self._sound = SoundCopy()

    def add_process(self, kind: type[Process], settings: Any) -> None:
        self.processes.append(kind(settings, self.state, self.clock, self.plan.sources))

    def begin(self) -> float:
        """Check and record the first state. Like `step`, return the strongest wind."""
        threads.use(self.plan.threads)
        wind = check_health(self.state)
        self._sound.take(self.state, self.clock)
        for stream in self.streams:
            stream.begin(self.state, self.clock)
        return wind

    def step(self) -> float:
        threads.use(self.plan.threads)
        state, clock, end = self.state, self.clock, self.clock.elapsed + self.clock.step
        try:
            with self.energy_fixer.around_step():
                self.core.step(state, clock)
            clock.tick()
            for process in self.processes:
                process.apply(state, clock)
            wind = check_health(state)
        except BlowUpError as error:
            self._sound.put_back(state, clock)
            raise BlowUpError(
                f"The model blew up at {format_date(clock.date(end))}: {error}."
            ) from None
        self._sound.take_if_due(state, clock)
        for stream in self.streams:
            stream.sample(state, clock)
        for stream in self.streams:
            stream.write_gathered()
        return wind

    @timed("output")
    def flush(self) -> None:
        """Bring the files up to date, whichever ranks write them."""
        for stream in self.streams:
            stream.files.flush()
        self.state.columns.world.barrier()

    @contextmanager
    def flushing(self) -> Iterator[None]:
        """Leave the files up to date, however the steps end."""
        try:
            yield
        except BaseException:
            for stream in self.streams:
                with suppress(InputError):  # the first failure is the one to tell
                    stream.files.flush()
            raise
        self.flush()

    def steps(self) -> Iterator[float]:
        """Run to the end, yielding the strongest wind at the start and after each step."""
        yield self.begin()
        while not self.clock.finished:
            yield self.step()

    def run(self) -> None:
        for _ in self.steps():
            pass

    def memory(self) -> dict[str, Kept]:
        """Return every array on which the rest of the run depends, by its name in a checkpoint."""
        owners: list[tuple[str, Any]] = [("state", self.state), ("core", self.core)]
        owners += [("physics", process) for process in self.processes]
        owners += [(f"output/{stream.key}", stream) for stream in self.streams]
        return {
            f"{group}/{name}": kept
            for group, owner in owners
            for name, kept in owner.memory().items()
        }
