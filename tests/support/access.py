"""A line of the table of who may call what."""

from typing import NamedTuple


class Row(NamedTuple):
    method: str
    path: str
    least: str
    """The first of CALLERS that is let in. `outsider` means anyone who is signed in."""
    body: object = None
    outsider: int = 404
    """What a PI of another project gets, where `least` is above them."""


def form(path, least, outsider=404):
    return [Row(method, path, least, outsider=outsider) for method in ("GET", "POST")]
