"""Model fields that behave alike on both database engines."""

import json
from typing import Any

from django.db import models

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
