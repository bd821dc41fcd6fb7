"""Choosing the table of a reader's file that is meant for a plate, and checking that it fits."""

from collections.abc import Sequence, Set

from runs.files.errors import Ambiguous, refusal
from runs.models import Plate, PlateRead
from runs.plates.readers import WellTable
from runs.plates.wells import SHAPES


def last_read(plate: Plate, other: str) -> PlateRead | None:
    """Return the experiment's latest read of the other response of this name or, if that is blank, of the main one."""
    return PlateRead.objects.filter(plate__experiment=plate.experiment_id, response=other).last()


def choose_table(tables: Sequence[WellTable], index: int | None, last: PlateRead | None) -> int:
    """Return the index given, or else that of the only table, or of the one with the title of the last read.

    Raises `Ambiguous` if a person has to choose.
    """
    if index is not None:
        if index >= len(tables):
            raise refusal(
                f"There is no table {index}. They count from 0 to {len(tables) - 1}.", field="table"
            )
        return index
    titles = [table.title for table in tables]
    if len(tables) == 1:
        return 0
    if last and last.was_chosen and last.title in titles:
        return titles.index(last.title)
    choices = [(str(number), title) for number, title in enumerate(titles)]
    raise Ambiguous(
        "table", f"The file has {len(tables)} tables of wells. Which one should be read?", choices
    )


def check_size(table: WellTable, plate: Plate, used: Set[str]) -> None:
    """Refuse a table that goes beyond the plate, or that is a whole plate of another size.

    A part of the plate will do. So will a list of its `used` wells, wherever the last of those happens to lie.
    """
    (rows, columns), (own_rows, own_columns) = table.shape, SHAPES[plate.wells]
    is_other_plate = table.shape in SHAPES.values() and table.shape != SHAPES[plate.wells]
    is_other_plate &= not table.values.keys() <= used
    if is_other_plate or rows > own_rows or columns > own_columns:
        raise refusal(
            f"The grid is of another size: it has {rows} rows and {columns} columns, but {plate} has "
            f"{plate.wells} wells in {own_rows} rows and {own_columns} columns."
        )
