"""The manual's examples run, its links lead somewhere, and its references match the code."""

import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import era5_store
import pytest

from ccam.cli import new
from ccam.driver import resolve
from ccam.driver.settings import read_settings
from ccam.grid.gaussian import Truncation
from tools import make_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def tiny_grids(monkeypatch):
    """Shrink every run, so that commands can be given as they are printed."""
    resolve_grid, levels = resolve.resolve_grid, resolve.build_levels

    def tiny(settings, radius):
        grid = resolve_grid(settings, radius)
        return grid.changed(n=8, stretch=min(grid.stretch, 2), truncation=Truncation(10, 10, 10))

    monkeypatch.setattr(resolve, "resolve_grid", tiny)
    monkeypatch.setattr(new, "_draw", lambda design, settings: None)
    monkeypatch.setattr(resolve, "build_levels", lambda settings: levels(settings.changed(count=6)))


def arguments_of(command):
    words = shlex.split(command, comments=True)
    if words[:1] == ["mpirun"]:
        return ["run", *words[6:]]
    return words[1:] if words[:1] == ["ccam"] else None


@pytest.mark.parametrize(
    "page", [page for page in PAGES if FENCE.search(page.read_text())], ids=lambda page: page.stem
)
def test_the_examples_run(page, ccam, tmp_path, tiny_grids):
    names = {}
    for language, text in FENCE.findall(page.read_text()):
        if language == "python":
            exec(text, names)
        elif language == "toml":
            named = re.match(r"# (\S+\.toml)", text)
            path = tmp_path / (named[1] if named else "example.toml")
            path.write_text("[initial]\n" * text.startswith("names") + text)
            assert read_settings(str(path))
        elif language == "csv":  # the text before it names it
            before = page.read_text().partition(text)[0]
            (tmp_path / re.findall(r"`(\S+\.csv)`", before)[-1]).write_text(text)
        else:
            for command in re.split("\n|&&", text):
                if script := re.fullmatch(r"python (\S+-era5\.py)", command):
                    era5_store.run_script(script[1])
                elif arguments := arguments_of(command):
                    status, _, error = ccam(*arguments)
                    assert status == 0, (arguments, error)


def test_the_chain_of_nests_runs(ccam, tmp_path, tiny_grids):
    shutil.copytree(ROOT / "run", tmp_path / "run")
    for command in re.findall(r"^#   (ccam .*)", (ROOT / "run/alps-50km.toml").read_text(), re.M):
        # The tiny grids are too coarse to choose the last nest's equations for themselves.
        short = {"time__duration": "6h", "dynamics__hydrostatic": str("2km" not in command).lower()}
        status, _, error = ccam(*arguments_of(command), **short, weather_map="false")
        assert status == 0, (command, error)
    assert (tmp_path / "output/alps-2km/weather.nc").exists()


def test_the_tuned_constants_are_listed_with_their_defaults_and_within_their_ranges():
    physics = read_settings("global-host").physics
    row = r"^\| `(\w+)\.(\w+)` \| (\S+) \| \(?(\S+) to ([^\s)]+)"
    rows = re.findall(row, (ROOT / "docs/physics/index.md").read_text(), re.MULTILINE)
    assert len(rows) > 40
    for scheme, key, value, low, high in rows:
        assert float(low) <= getattr(getattr(physics, scheme), key) == float(value) <= float(high)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in (
            re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
        )


@pytest.mark.parametrize("name", make_reference.PAGES)
def test_the_references_are_up_to_date(name):
    assert (ROOT / "docs" / name).read_text() == make_reference.PAGES[name](), (
        "tools/make_reference.py"
    )


def test_every_equation_leads_to_a_function():
    _, *tables = (ROOT / "docs/architecture.md").read_text().split("\n### ")
    assert len(tables) == 3
    for table, core in zip(tables, ("cubic", "spectral", "spectral"), strict=True):
        for module, name in re.findall(r"`([\w/]+)\.([\w.]+)`", table):
            package = "ccam" if "/" in module else f"ccam.cores.{core}"
            assert pkgutil.resolve_name(f"{package}.{module.replace('/', '.')}:{name}")
