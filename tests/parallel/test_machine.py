"""Limits on memory and cores, from control groups as containers and Slurm lay them out."""

import math

import pytest

from ccam.parallel import cgroups
from ccam.parallel.machine import installed_memory, share_cores
from ccam.parallel.world import World

LAYOUTS = {
    "version 2, limited above the process's own group": (
        "0::/job/step\n",
        {
            "job/memory.max": 2**28,
            "job/cpu.max": "50000 100000",
            "job/step/memory.max": "max",
            "job/step/cpu.max": "max 100000",
        },
    ),
    "version 1 under Slurm, beside an empty version 2": (
        "9:memory:/slurm/job/step\n5:cpuset:/other\n4:cpu,cpuacct:/batch\n0::/system.slice\n",
        {
            "memory/memory.limit_in_bytes": 9223372036854771712,
            "memory/slurm/job/memory.limit_in_bytes": 2**28,
            "memory/other/memory.limit_in_bytes": 1,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100_000,
            "cpu,cpuacct/batch/cpu.cfs_quota_us": 50_000,
            "cpu,cpuacct/batch/cpu.cfs_period_us": 100_000,
        },
    ),
    "version 1 in a container, which sees its group as the root": (
        "9:memory:/docker/ab12\n4:cpuacct,cpu:/docker/ab12\n",
        {
            "memory/memory.limit_in_bytes": 2**28,
            "cpu/cpu.cfs_quota_us": 50_000,
            "cpu/cpu.cfs_period_us": 100_000,
        },
    ),
}


@pytest.fixture(autouse=True)
def own_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_limits_of_a_job_are_found(tmp_path, layout):
    membership, files = LAYOUTS[layout]
    for name, text in (files | {"membership": membership.strip()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert (installed_memory(), share_cores(World.alone())) == (2**28, 0.5)


def test_without_groups_there_is_no_limit():
    assert cgroups.memory_limit() == cgroups.core_quota() == math.inf
    assert installed_memory() > 2**28
