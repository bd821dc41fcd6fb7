"""Edits that were made on a page which may have been open for hours."""

from collections.abc import Mapping
from typing import Any

from runs.errors import EditedMeanwhile


def real_changes(row: object, wanted: Mapping[str, Any], seen: Mapping[str, Any] | None) -> dict[str, Any]:
    """Those of the wanted values that differ from the row's. Call it under the row's lock.

    `seen` is what the user was shown. A value that somebody else has changed since is not replaced.
    """
    changes = {name: value for name, value in wanted.items() if value != getattr(row, name)}
    stored = {name: getattr(row, name) for name in changes}
    if newer := {name: value for name, value in stored.items() if (seen or {}).get(name, value) != value}:
        raise EditedMeanwhile(newer)
    return changes
