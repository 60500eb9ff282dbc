"""A run on three hosts, made of network namespaces, which share only the output folder."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from support import MPIRUN, SMALL, assert_same_output, options

from ccam.kernels.cache_folder import cache_folder

RUN = SMALL | {
    "initial__case": "baroclinic-wave",
    "output__daily__every": "1d",
    "checkpoint__every": "1d",
    "checkpoint__longest_wait": "20s",
    "time__duration": "10d",
    "threads": 1,
}
OPEN_MPI = shutil.which("mpirun.openmpi")
SUBNET = "10.213.0"

# Stands in for ssh. Each host has its own name, shared memory, temporary folder and cache.
SHELL = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host=$1; shift
export TMPDIR={home}/$host CCAM_CACHE_DIR={home}/$host/kernels
exec ip netns exec {prefix}${{host##*.}} unshare --uts --ipc --mount \\
    sh -c "hostname host${{host##*.}}; mount -t tmpfs none /dev/shm; $*"
"""


def ip(command):
    return subprocess.run(["ip", *command.split()], check=True, capture_output=True, text=True)


class Cluster:
    """The hosts meet at a bridge in the first, which also launches. Nothing reaches outside."""

    def __init__(self, home):
        self.home, self.prefix = home, f"ccam{os.getpid()}-"
        self.shell = home / "shell"

    def build(self):
        self.shell.write_text(SHELL.format(home=self.home, prefix=self.prefix))
        self.shell.chmod(0o755)
        first = f"-n {self.prefix}1"
        for host in (1, 2, 3):
            ip(f"netns add {self.prefix}{host}")
            own = f"-n {self.prefix}{host}"
            if host == 1:
                ip(f"{own} link add name switch up type bridge")
            ip(f"{own} link add eth0 type veth peer name to{host} netns {self.prefix}1")
            ip(f"{first} link set to{host} master switch up")
            ip(f"{own} address add {SUBNET}.{host}/24 dev eth0")
            ip(f"{own} link set eth0 up")
            ip(f"{own} link set lo up")

    def fill_caches(self):
        """One host lacks a kernel that the others have, so it compiles while they wait."""
        for host in (1, 2, 3):
            left_out = shutil.ignore_patterns("ccam.physics.*", *["*._transform.*"] * (host == 2))
            copy = self.home / f"{SUBNET}.{host}" / "kernels"
            shutil.copytree(cache_folder(), copy, ignore=left_out)

    def launch(self, mpi, hosts, *arguments):
        names = ",".join(f"{SUBNET}.{host}" for host in hosts)
        launcher = {
            "mpich": f"UCX_TLS=tcp,self UCX_NET_DEVICES=eth0 {MPIRUN} -launcher ssh -iface eth0 "
            f"-launcher-exec {self.shell} -hosts {names}",
            "openmpi": f"{OPEN_MPI} --allow-run-as-root --mca plm_rsh_agent {self.shell} "
            f"--mca plm_rsh_no_tree_spawn 1 --mca pml ob1 --mca btl tcp,self --bind-to none "
            f"-x MPI4PY_LIBMPI=libmpi.so.40 --host {names}",
        }[mpi]
        model = f"{sys.executable} -m ccam.run baroclinic-wave {' '.join(arguments)}"
        command = [self.shell, f"{SUBNET}.1", f"{launcher} -n {len(hosts)} {model}"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, env=dict(os.environ), text=True, **pipes)

    def switch_off(self, host):
        for process in ip(f"netns pids {self.prefix}{host}").stdout.split():
            with suppress(ProcessLookupError):
                os.kill(int(process), signal.SIGKILL)

    def take_down(self):
        for host in (1, 2, 3):
            with suppress(subprocess.CalledProcessError, FileNotFoundError):
                self.switch_off(host)
                ip(f"netns delete {self.prefix}{host}")


@pytest.fixture
def cluster(tmp_path_factory):
    made = Cluster(tmp_path_factory.mktemp("hosts"))
    try:
        made.build()
    except (subprocess.CalledProcessError, FileNotFoundError) as error:
        made.take_down()
        pytest.skip(f"network namespaces cannot be made here: {getattr(error, 'stderr', error)}")
    yield made
    made.take_down()


@pytest.mark.parametrize("mpi", ["mpich", "openmpi"])
def test_three_hosts_give_the_same_bits_also_after_losing_one(ccam, tmp_path, cluster, mpi):
    if mpi == "openmpi" and not OPEN_MPI:
        pytest.skip("Open MPI is not installed")
    assert ccam("run", "baroclinic-wave", "--output", "alone", **RUN)[0] == 0
    cluster.fill_caches()

    job = cluster.launch(mpi, (1, 2, 3), "--output=out", *options(RUN))
    deadline = time.monotonic() + 200
    while not any(Path("out").glob("checkpoints/2*.h5")):
        assert job.poll() is None, job.communicate()[0]
        assert time.monotonic() < deadline
        time.sleep(0.01)
    cluster.switch_off(3)
    job.communicate(timeout=100)
    assert job.returncode
    assert not Path("out/finished").exists()

    job = cluster.launch(mpi, (1, 2), "--output=out", "--resume", *options(RUN))
    output = job.communicate(timeout=200)[0]
    assert (job.returncode, "Resumed" in output, "Ranks    2" in output) == (0, True, True), output
    assert_same_output(tmp_path / "alone", tmp_path / "out")
