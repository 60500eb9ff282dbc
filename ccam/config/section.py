"""What all sections of the settings share.

A field's `description` goes into docs/settings.md. Its `title`, if any, says what the default
comes to where the model chooses it.
"""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator

from ccam.config.values import one_of

Longitude = Annotated[float, Field(ge=-360, le=360)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Precision = Annotated[str, one_of("float64", "float32")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_values_as_numbers(cls, value: Any, info: Any) -> Any:
        kind = cls.model_fields[info.field_name].annotation
        if isinstance(value, bool) and kind not in (bool, bool | None):
            raise ValueError("cannot be true or false")
        return value

    def changed(self, **changes: Any) -> Self:
        """Return a copy with new values, which are not checked."""
        return self.model_copy(update=changes)

    def files_by_key(self) -> dict[str, list[str]]:
        """Return the files named here and in the sections within, by their dotted keys.

        Checking makes every file name absolute, which no other kind of value is.
        """
        found: dict[str, list[str]] = {}
        entries = dict(self)
        for key, value in self:
            if isinstance(value, dict):  # of named sections, such as streams
                entries |= {f"{key}.{n}": v for n, v in value.items() if isinstance(v, Section)}
        for key, value in entries.items():
            values = value if isinstance(value, list) else [value]
            if isinstance(value, Section):
                found |= {f"{key}.{inner}": each for inner, each in value.files_by_key().items()}
            elif values and all(isinstance(each, str) and each.startswith("/") for each in values):
                found[key] = values
        return found

    def _refuse_together(self, *keys: str) -> None:
        if len(given := [key for key in keys if getattr(self, key)]) > 1:
            raise ValueError(f"give {given[0]} or {given[1]}, not both")
