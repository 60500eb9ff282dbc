"""The second step of a run: build its core and its processes from the plan."""

from pathlib import Path
from typing import Any

from ccam.atmosphere.process import Process
from ccam.cases import IDEALISED
from ccam.config import Settings
from ccam.cores.prescribed import PrescribedFlow
from ccam.driver.plan import Plan, make_plan
from ccam.driver.simulation import Simulation
from ccam.kernels import threads
from ccam.kernels.gc_pause import gc_paused
from ccam.nudging.relaxation import Nudging
from ccam.parallel.world import World


@gc_paused()
def build(plan: Plan) -> Simulation:
    """For a run that resumes, `Restart.restore` then refills what they carry."""
    threads.use(plan.threads)
    core = plan.setup.build(plan.state, plan.clock.step, plan.settings.dynamics)
    if (case := IDEALISED.get(plan.settings.initial.case or "")) and case.wind:
        core = PrescribedFlow(core, case.wind)
    simulation = Simulation(plan, core)
    for process in plan.processes:
        simulation.add_process(process, _section_of(process, plan.settings))
    for built in simulation.processes:
        built.begin(plan.state, plan.clock)
    return simulation


def assemble(written: Settings, world: World, folder: Path) -> Simulation:
    """Take both steps, for a run from its start."""
    return build(make_plan(written, world, folder))


def _section_of(process: type[Process], settings: Settings) -> Any:
    if process is Nudging:
        return settings.nudging
    return process.section and getattr(settings.physics, process.section[0])
