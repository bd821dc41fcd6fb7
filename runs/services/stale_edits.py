"""Edits that were made on a page which may have been open for hours."""

from collections.abc import Mapping
from typing import Any

from runs.errors import EditedMeanwhile


def real_changes(
    stored: Mapping[str, Any], wanted: Mapping[str, Any], seen: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Return the wanted values that differ from the stored ones, which must have been read under the row's lock.

    `seen` is what the user was shown. Raises `EditedMeanwhile` rather than replace what somebody else changed since.
    """
    changes = {name: value for name, value in wanted.items() if value != stored[name]}
    shown = {**stored, **(seen or {})}
    if newer := {name: stored[name] for name in changes if shown[name] != stored[name]}:
        raise EditedMeanwhile(newer)
    return changes
