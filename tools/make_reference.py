"""Write docs/settings.md and docs/variables.md from the code. A test fails if they are stale."""

import inspect
import json
import textwrap
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ccam.atmosphere.variables import VARIABLES
from ccam.config.values import Choices
from ccam.driver.settings import settings_model
from ccam.physics.suites import suites

DOCS = Path(__file__).parents[1] / "docs"
_MADE = "`python -m tools.make_reference` makes this page from the code."
_BOUNDS = {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}


def _parts(kind: Any) -> Iterator[Any]:
    """Yield a type, and all the types and constraints inside it."""
    yield kind
    for part in (*typing.get_args(kind), *getattr(kind, "metadata", ())):
        yield from _parts(part)


def _allowed(field: FieldInfo) -> str:
    parts = [*_parts(field.annotation), *field.metadata]
    if choices := next(
        (part.func for part in parts if isinstance(getattr(part, "func", 0), Choices)), None
    ):
        return ", ".join(f"`{word}`" for word in choices.words)
    limits = (
        (word, getattr(part, name, None))
        for part in field.metadata
        for name, word in _BOUNDS.items()
    )
    return " ".join(f"{word} {limit:g}" for word, limit in limits if limit is not None).replace(
        " up to", " to"
    )


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if field.title or value in (None, [], {}):
        return field.title or ""
    if isinstance(value, float):
        return f"{value:g}"
    return f"`{json.dumps(value) if isinstance(value, bool | list | tuple) else value}`"


def _sections(model: type[BaseModel], place: str) -> Iterator[str]:
    rows = [
        f"| `{name}` | {_default(field)} | {_allowed(field)} | {field.description} |"
        for name, field in model.model_fields.items()
        if field.description
    ]
    about = textwrap.fill(" ".join(inspect.getdoc(model).split()), 100)
    heading = f"## `[{place}]`" if place else "## Top level"
    yield "\n".join(
        [
            heading,
            "",
            about,
            "",
            "| Key | Default | Allowed | Meaning |",
            "|---|---|---|---|",
            *rows,
        ]
    )
    for name, field in model.model_fields.items():
        for part in _parts(field.annotation):
            if isinstance(part, type) and issubclass(part, BaseModel):
                named = ".NAME" * (typing.get_origin(field.annotation) is dict)
                yield from _sections(part, f"{place}.{name}{named}".lstrip("."))


def settings_page() -> str:
    head = (
        f"# Settings\n\n[Commands](commands.md#writing-settings) says how to write them.\n{_MADE}"
    )
    return "\n\n".join([head, *_sections(settings_model(), "")]) + "\n"


def variables_page() -> str:
    table, needs = dict(VARIABLES), {"hus": ["humidity"], "prw": ["humidity"]}
    for suite, processes in sorted(suites().items()):
        for process in processes:
            table |= process.reports
            for name in process.reports:
                needs.setdefault(name, []).append(f"`{suite}`")
    lines = [
        "# Variables\n",
        "Names and units are CMIP's. Each tracer is a variable too: its mass fraction, on levels.",
        f"{_MADE}\n",
        "| Name | Units | Meaning | Shape | Always | Needs | CF name |",
        "|---" * 7 + "|",
    ]
    for name, each in table.items():
        meaning = each.long_name + (f" at {each.height:g} m" if each.height else "")
        always = "" if each.in_time == "point" else each.in_time
        need = ", ".join(needs.get(name, ()))
        shape = "soil layers" if each.in_soil else "levels" * each.on_levels
        cells = (f"`{name}`", each.units, meaning, shape, always, need)
        lines.append(f"| {' | '.join(cells)} | `{each.standard_name}` |")
    return "\n".join(lines) + "\n"


PAGES = {"settings.md": settings_page, "variables.md": variables_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page())
