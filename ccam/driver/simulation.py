"""The clock and the loop."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ccam.atmosphere.clock import Clock, format_date
from ccam.atmosphere.state import Kept, Process, State
from ccam.config import Settings
from ccam.cores import Core
from ccam.driver.health import SoundCopy, check_health
from ccam.errors import BlowUpError
from ccam.io.history.stream import Stream
from ccam.kernels import threads


@dataclass
class Simulation:
    """A run that is ready to start. `ccam.driver.build` builds one from settings."""

    settings: Settings
    """With every default filled in."""
    clock: Clock
    state: State
    core: Core
    processes: list[Process]
    streams: list[Stream]
    threads: int
    cores: float
    """That this rank can keep busy: less than one where ranks outnumber them."""
    notes: list[str] = field(default_factory=list)
    """What was chosen or guessed on the user's behalf."""
    _sound: SoundCopy = field(default_factory=SoundCopy)

    def begin(self) -> float:
        """Check and record the first state. Like `step`, return the strongest wind."""
        threads.use(self.threads)
        wind = check_health(self.state)
        self._sound.take(self.state, self.clock)
        for stream in self.streams:
            stream.begin(self.state, self.clock)
        return wind

    def step(self) -> float:
        threads.use(self.threads)
        state, clock, end = self.state, self.clock, self.clock.elapsed + self.clock.step
        try:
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
        return wind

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
        owners += [("physics", process) for process in self.processes if hasattr(process, "memory")]
        owners += [(f"output/{stream.key}", stream) for stream in self.streams]
        return {
            f"{group}/{name}": kept
            for group, owner in owners
            for name, kept in owner.memory().items()
        }
