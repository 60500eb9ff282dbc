import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_ignore_collect(collection_path, config):
    """tests/parallel/mpi runs under mpirun, which test_mpirun.py starts."""
    if collection_path.name == "mpi" and not config.getoption("--with-mpi"):
        return True
    return None


@pytest.fixture(autouse=True)
def one_thread():
    from ccam.kernels import threads

    threads.use(1)


@pytest.fixture(scope="session")
def data():
    """The folder of real input files and reference solutions."""
    folder = Path(os.environ.get("CCAM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        reason = f"{folder} is absent; point CCAM_TEST_DATA at the reference data"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder.resolve()


@pytest.fixture
def ccam(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder. Return its status, output and errors."""
    from ccam.cli.main import main

    monkeypatch.chdir(tmp_path)

    def command(*arguments, **changes):
        words = [str(word) for word in arguments]
        for key, value in changes.items():
            words += ["--set", f"{key.replace('__', '.')}={value}"]
        return main(words), *capsys.readouterr()

    return command
