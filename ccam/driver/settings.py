"""All that a user may write: `config`, joined with what the processes declare."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from os import PathLike
from typing import Annotated, Any

from pydantic import BaseModel, Field, create_model

from ccam.config import PhysicsSettings, Settings
from ccam.config.loading import load_settings
from ccam.config.values import one_of
from ccam.physics.suites import Suite, suites


def read_settings(
    source: str | PathLike[str] | None,
    changes: Sequence[str] = (),
    keywords: Mapping[str, Any] | None = None,
    notes: list[str] | None = None,
    as_begun: Mapping[str, str] | None = None,
) -> Settings:
    model = settings_model()
    return load_settings(source, changes, keywords, model=model, notes=notes, as_begun=as_begun)


def settings_model() -> type[Settings]:
    return _joined(tuple(suites().items()))


@lru_cache(maxsize=1)
def _joined(named: tuple[tuple[str, Suite], ...]) -> type[Settings]:
    choice = Field(
        default=None, description="See [Physics](physics.md)", title="the case's own, or `none`"
    )
    names = sorted(name for name, _ in named)
    sections = dict(process.section for _, suite in named for process in suite if process.section)
    physics = _extended(
        PhysicsSettings,
        suite=(Annotated[str, one_of(*names)] | None, choice),
        **{name: (section | None, section()) for name, section in sections.items()},
    )
    return _extended(Settings, physics=(physics, physics()))


def _extended(base: type[BaseModel], **fields: Any) -> Any:
    name = f"All{base.__name__}"
    # Ranks send each other settings, and pickle finds a class by its name in a module.
    globals()[name] = create_model(
        name, __base__=base, __module__=__name__, __doc__=base.__doc__, **fields
    )
    return globals()[name]
