"""Which column of a table holds the factors' names."""

from collections.abc import Sequence

from runs.files.proposing.factors.lists import LIKELY_HEADINGS, heads_names
from runs.files.proposing.proposal import Proposal
from runs.files.reading.factors import COORDINATES
from runs.files.reading.quantities import is_quantity
from runs.files.tables.grids import Grid
from runs.files.tables.headings import keys, words_of

DESCRIPTIONS = keys("description, descriptions, note, notes, comment, comments, details")
COUNTERS = keys("#, no, nr, number, id, index, row, step, item, unnamed: 0")
ATTRIBUTES = keys(
    "supplier, vendor, manufacturer, maker, brand, source, lot, batch, cat, catalog, catalogue, cas, sku, code, "
    "abbreviation, abbr, phase, role, function, type, class, category, group, grade, well, shelf, storage, unit, "
    "units, owner, lieferant, hersteller, charge, funktion, fournisseur, fabricant, proveedor, fabricante, "
    "company, location, dostawca, fornitore, fornecedor, leverancier, 供应商, 厂家"
)
"""Words that head something about a factor, and seldom its name."""
_WEAK_HEADINGS = keys("step, item, label")


def claim_names(proposal: Proposal, numeric: Sequence[int], *, is_header_given: bool) -> None:
    grid = proposal.grid
    worded = [each for each in grid.used if grid.sample(each) and not grid.mostly(each, is_quantity)]
    named = [each for each in grid.used if heads_names(grid.heading(each).own)]
    likely = [each for each in grid.used if grid.heading(each).key in LIKELY_HEADINGS]
    # "Step" may just count the rows, with the names beside it.
    uncounted = [each for each in worded if grid.heading(each).key not in COUNTERS | DESCRIPTIONS]
    headed = named or [each for each in likely if not grid.mostly(each, is_quantity)]
    distinct = [each for each in uncounted if _are_distinct(grid, each)]
    plain = [each for each in distinct if not _is_attribute(grid, each)]
    if not (headed or plain):
        # Compounds may go by numbers.
        headed = [each for each in likely if grid.heading(each).key not in COUNTERS and each in grid.filled]
    candidates = headed or plain or uncounted or worded or likely or grid.used
    names = candidates[0]
    proposal.give("name", names)

    is_weak = not named and grid.heading(names).key in _WEAK_HEADINGS | DESCRIPTIONS
    before = [each for each in grid.used if each < names and (each in numeric or each not in grid.filled)]
    if not grid.header or grid.heading(names).key in COORDINATES:
        detail = "A table needs a header, with 'name' above the names. Or say what each column holds."
        proposal.doubt(detail, grid.table.head[0].number)
    elif is_weak and (len(candidates) > 1 or (likely and names not in likely)):
        _ask_which(proposal, [*candidates, *likely])
    elif len(named) > 1 and _holds_letters(grid, names):
        _ask_which(proposal, named)
    elif not headed and names != min(worded, default=names):
        _ask_which(proposal, worded)
    elif not headed and _is_attribute(grid, names) and (before or len(distinct) > 1):
        _ask_which(proposal, [*before, *distinct])
    elif not headed and (
        rivals := [each for each in plain[1:] if "name" in words_of(grid.heading(each).text)]
    ):
        _ask_which(proposal, [names, *rivals])
    elif not (named or likely or set(numeric) - {names} or is_header_given or not grid.heading(0).text):
        proposal.doubt(
            f"No column is headed 'name'. Is this row the header, with the names under {grid.name(names)}?"
        )


def _is_attribute(grid: Grid, column: int) -> bool:
    """Such as `Lot number`, but not `Carbon source`. Beside coordinates, a supplier is a stop on the route."""
    is_route = any(each.key in COORDINATES for each in grid.headings)
    return not is_route and not ATTRIBUTES.isdisjoint(words_of(grid.heading(column).name)[:1])


def _are_distinct(grid: Grid, column: int) -> bool:
    return len({cell.text for cell in grid.sample(column)}) == len(grid.sample(column))


def _holds_letters(grid: Grid, column: int) -> bool:
    """Programs for designed experiments list `Factor` A, B, C beside each one's `Name`."""
    return all(len(cell.text) == 1 for cell in grid.sample(column))


def _ask_which(proposal: Proposal, columns: Sequence[int]) -> None:
    proposal.doubt(f"Which of {proposal.grid.names(sorted(set(columns)))} holds the names?")
