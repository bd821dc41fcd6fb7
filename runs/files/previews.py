"""A table as people and clients are shown it: its first rows, and the role of each column."""

from dataclasses import dataclass

from runs.files.vocabulary import Meanings


@dataclass(frozen=True)
class Column:
    heading: str
    role: str
    sample: list[str]
    """The column's cells in the first rows."""
    letter: str
    is_empty: bool
    is_unconfirmed: bool = False
    """Whether the column holds data, and has no role that a person gave."""

    @property
    def examples(self) -> list[str]:
        """The different texts in the column's sample."""
        return list(dict.fromkeys(filter(None, self.sample)))

    @property
    def name(self) -> str:
        return self.heading or f"Column {self.letter}"


@dataclass(frozen=True)
class TableView:
    columns: list[Column]
    header_row: int
    sample_rows: list[int]
    first_rows: dict[int, str]
    """The start of each row that could be chosen as the header, by row number."""
    sheet: str
    sheets: list[str]
    words: Meanings
    """The meanings that were given or remembered for the file's own words."""

    @property
    def roles(self) -> list[str]:
        return [column.role for column in self.columns]

    @property
    def unconfirmed(self) -> list[Column]:
        return [column for column in self.columns if column.is_unconfirmed]

    @property
    def unused(self) -> list[str]:
        """The names of the unconfirmed columns, as the API lists them."""
        return [column.name for column in self.unconfirmed]
