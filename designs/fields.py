"""The project's own kinds of model field, and reading a row through its fields."""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

Value = TypeVar("Value")
SMALLEST_WITH_EXPONENT = 10**16
"""From this size on, Python writes a float with an exponent. No id or seed of ours is so large."""


def _read_integer(digits: str) -> int | float:
    number = int(digits)
    return number if abs(number) < SMALLEST_WITH_EXPONENT else float(number)


class _Decoder(json.JSONDecoder):
    def __init__(self) -> None:
        super().__init__(parse_int=_read_integer)


class JSONField(models.JSONField):
    """A JSON field from which a large float comes back as a float.

    PostgreSQL's jsonb rewrites 2e19 as 20000000000000000000. Python would read that as an integer, which numpy
    cannot compute with and which need not equal the float that was stored.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **{**options, "decoder": _Decoder})

    def deconstruct(self) -> Any:
        """Describe it to migrations as Django's own field, since the column is the same."""
        name, _, args, options = super().deconstruct()
        del options["decoder"]
        return name, "django.db.models.JSONField", args, options


class ValuesField(JSONField, Generic[Value]):
    """A list of dataclasses, stored as a JSON list of objects. A key that an older row lacks gets its default."""

    def __init__(self, kind: type[Value], verbose_name: str) -> None:
        super().__init__(verbose_name, default=list)
        self.kind = kind

    def from_db_value(self, *args: Any) -> list[Value]:
        stored = super().from_db_value(*args) or ()  # it is null in an outer join
        return [from_json(self.kind, item) for item in stored]

    def get_prep_value(self, values: Any) -> Any:
        return [to_json(value) for value in values]

    def clone(self) -> Any:
        return JSONField(self.verbose_name, default=list)

    if TYPE_CHECKING:

        def __get__(self, row: Any, owner: Any) -> list[Value]: ...  # type: ignore[override]


class OptionalCharField(models.CharField):
    """A short text that is stored as "" where there is none, and shown to programs as null."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **{**options, "blank": True})

    def deconstruct(self) -> Any:
        name, _, args, options = super().deconstruct()
        return name, "django.db.models.CharField", args, options


def between(lowest: int, highest: int) -> list[Any]:
    """Return the validators of a number's range."""
    return [MinValueValidator(lowest), MaxValueValidator(highest)]


def from_json(kind: type[Value], given: Mapping[str, Any]) -> Value:
    """Make a frozen dataclass from a JSON object. Lists become tuples, and null stands for the default."""
    known = {name: value for name, value in given.items() if value is not None}
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in known.items()})


def to_json(value: Any) -> dict[str, Any]:
    """Return the JSON object from which `from_json` would make this dataclass."""
    return {
        name: (list(part) or None) if isinstance(part, tuple) else part for name, part in vars(value).items()
    }


def stored_values(row: models.Model, fields: Iterable[Any], *, blank_as_null: bool = False) -> dict[str, Any]:
    """Return a row's values for these fields, with dataclasses as JSON objects and related rows as ids."""
    values = {}
    for field in fields:
        value = getattr(row, field.attname)
        if isinstance(field, ValuesField):
            value = field.get_prep_value(value)
        elif isinstance(field, OptionalCharField) and blank_as_null:
            value = value or None
        values[field.name] = value
    return values
