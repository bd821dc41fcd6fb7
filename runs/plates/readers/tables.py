"""A table of wells, as it is found in a reader's file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WellTable:
    title: str
    """What tells it from the file's other tables. The same protocol gives it the same title in the next file."""
    values: dict[str, float | str]
    """The number in each well, or its text if it holds a word. An empty well is left out."""
    shape: tuple[int, int]
    """The rows and columns from A1 to the last that the table has a place for, even an empty one."""
