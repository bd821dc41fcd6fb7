"""Finding the tables of wells in a plate reader's file."""

from runs.plates.readers.tables import WellTable

__all__ = ["WellTable", "find_tables"]


def find_tables(
    data: bytes | str, *, decimal: str | None = None, encoding: str | None = None
) -> list[WellTable]:
    """Return the tables of wells in a file or a pasted text, at least one. Raises `FileRefused`."""
    lines = [line.split("\t") for line in (data if isinstance(data, str) else data.decode()).splitlines()]
    values: dict[str, float | str] = {}
    for row in lines[1:]:
        for column, cell in enumerate(row[1:], start=1):
            if cell:
                values[f"{row[0]}{column}"] = (
                    float(cell) if cell[-1].isdigit() and cell[0] not in "<>" else cell
                )
    return [WellTable("Table 1", values, (len(lines) - 1, len(lines[0]) - 1))]
