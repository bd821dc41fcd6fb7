"""A table with a column for each factor, and a row for each property."""

import re
from dataclasses import replace

from designs.planning.problem import MAX_FACTORS
from runs.files.errors import Ambiguous, quoted, refusal
from runs.files.options import Options
from runs.files.proposing.factors.names import ATTRIBUTES, DESCRIPTIONS
from runs.files.reading.factors import COORDINATES
from runs.files.reading.quantities import is_quantity
from runs.files.tables.cells import Cell, Row
from runs.files.tables.grids import Grid
from runs.files.tables.headings import Heading, keys, read_heading, words_of

_QUANTITIES = keys(
    "mass, weight, mw, amount, quantity, qty, volume, dose, conc, concentration, density, viscosity, solubility, "
    "purity, price, cost, size, point, mp, bp, logp, pka, ph, hlb, low, high, min, max, level, value, "
    "temp, temperature, time, duration, masse, menge, gewicht, volumen, dichte, quantité, densité, "
    "masa, cantidad, densidad, 质量, 用量, 密度"
)
_PROPERTIES = {*_QUANTITIES, *ATTRIBUTES, *DESCRIPTIONS, *COORDINATES}
_CORNERS = keys("property, properties, attribute, eigenschaft, propriété, propiedad")
_TURNED = "The table was turned, so that each factor has a row."


def the_right_way_up(grid: Grid, options: Options) -> Grid:
    """Raises `Ambiguous` if the factors may stand across, and nobody has said."""
    if options.layout == "across":
        return _turned(grid)
    if not options.layout and options.columns is None and _may_be_across(grid):
        corner, *others = grid.used
        choices = [
            ("across", f"Across the top: {grid.names(others if _has_labels(grid) else grid.used, 5)}"),
            ("table", f"One in each row, starting with {quoted(grid.rows[0][corner].text)}"),
        ]
        raise Ambiguous("layout", "Where are the factors?", choices, grid.header_row)
    return grid


def _may_be_across(grid: Grid) -> bool:
    if not (grid.header and grid.rows) or len(grid.used) < 3:
        return False
    corner, *others = grid.used
    if 2 * sum(not _PROPERTIES.isdisjoint(words_of(grid.heading(each).name)) for each in others) >= len(
        others
    ):
        return False
    labels = [read_heading(row[corner].text) for row in grid.rows[:MAX_FACTORS]]
    has_only_numbers = all(grid.mostly(each, is_quantity) for each in grid.used)
    return (
        len(labels) == 1  # One factor has no order.
        or grid.heading(corner).key in _CORNERS
        or 2 * sum(map(_is_property, labels)) >= len(labels)
        or (has_only_numbers and any(re.search("[.,]", row[corner].text) for row in grid.rows))
        or [each.key for each in labels] == ["x", "y"]
    )


def _is_property(label: Heading) -> bool:
    """Such as `Molar mass` or `Supplier`, but neither `Low salt buffer` nor `Oil phase`."""
    return label.key in _PROPERTIES or not _QUANTITIES.isdisjoint(words_of(label.name)[-1:])


def _has_labels(grid: Grid) -> bool:
    return not grid.mostly(grid.used[0], is_quantity)


def _turned(grid: Grid) -> Grid:
    if not (grid.header and grid.rows) or len(grid.rows) > MAX_FACTORS:
        raise refusal("This is no table with the factors across its top.", field="layout")
    corner, *others = grid.used
    labels = [row[corner] for row in grid.rows] if _has_labels(grid) else []
    header = Row(grid.header_row, [Cell("name"), *labels], len(grid.rows) + 1)
    rows = [
        Row(number, [Cell(grid.heading(column).text), *(row[column] for row in grid.rows)], header.width)
        for number, column in enumerate(others if labels else grid.used, start=header.number + 1)
    ]
    # The lines of the text no longer stand for its rows.
    delimiter = "\t" if grid.table.is_spaced else grid.table.delimiter
    table = replace(grid.table, rows=lambda: iter([header, *rows]), delimiter=delimiter)
    return Grid(table, [header], rows, notes=[_TURNED])
