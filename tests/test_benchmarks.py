"""A benchmark's contender that dies or hangs is reported, and ended."""

import os

import pytest

from benchmarks import contenders

JOINING = "import os, sys, time; from multiprocessing.connection import Client\n"
JOINING += "open('pid', 'w').write(str(os.getpid()))\n"


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("sys.exit(3)", "ended early, with status 3"),
        ("Client(sys.argv[1]).recv(); sys.exit(4)", "ended early, with status 4"),
        ("driver = Client(sys.argv[1]); time.sleep(600)", "gave no answer"),
    ],
)
def test_a_failed_contender_is_named_and_ended(tmp_path, monkeypatch, script, words):
    (tmp_path / "benchmarks").mkdir()
    (tmp_path / "benchmarks/broken.py").write_text(JOINING + script)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(contenders, "ROOT", tmp_path)
    if "sleep" in script:
        monkeypatch.setattr(contenders, "PATIENCE", 1.0)
    with (
        pytest.raises(contenders.ContenderError, match=f"broken: {words}"),
        contenders.waiting("broken", steps=1),
    ):
        pass
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
