"""Columns that got no role, but may change what the others mean or hold what the experiment asks for."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from designs.planning.names import name_key
from designs.planning.problem import Variable
from runs.files.errors import listed, quoted
from runs.files.numbers import verdict
from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.clues import HEADINGS, Clues, is_derived
from runs.files.proposing.results.responses import OUTCOMES, is_label
from runs.files.reading.quantities import is_quantity
from runs.files.reading.units import UNIT_WORDS, heads_units, is_symbol, same_unit
from runs.files.roles import ANY_RESPONSE, MEASURED
from runs.files.tables.cells import Cell
from runs.files.tables.headings import Heading, heading_key, keys, read_heading, words_of

_SIGNS = frozenset({"<", ">", "<=", ">=", "≤", "≥"})
_BETTER = keys(
    "actual, real, measured, weighed, used, corrected, corr, adjusted, revised, new, retest, rerun, remeasured"
)
_QUANTITIES = keys("analyte, parameter, variable, property, metric, measure, quantity")
_LIMITS = keys("lod, loq, lloq, blq, bdl")
_WRITE_SIGNS = "Write the sign before each such number, as in <0.002."
_STEM = 5


def examine(proposal: Proposal, clues: Clues) -> None:
    if not proposal.doubts:
        _doubt_vague_response(proposal, clues)
        _doubt_better_values(proposal, clues)
        _doubt_conditions(proposal, clues)
    _claim_unit(proposal)
    examine_cells(proposal, proposal.free(), clues)


def examine_cells(proposal: Proposal, unseen: Sequence[int], clues: Clues) -> None:
    """What the same headings do not settle for a later file. Nobody has said what the `unseen` columns hold."""
    _claim_signs(proposal)
    if not proposal.doubts:
        _doubt_missing(proposal, [each for each in _spare(proposal) if each in unseen], clues)
    _doubt_units(proposal, clues)
    _doubt_second_table(proposal, clues)
    _doubt_titles(proposal, clues)


def doubt_exported_response(proposal: Proposal, clues: Clues) -> None:
    """What this experiment optimises may have been one of the other responses there."""
    grid, name = proposal.grid, clues.experiment.response_name
    for column in proposal.free():
        if grid.heading(column).key == heading_key(f"other:{name}"):
            proposal.doubt(f"Is the {name} under {grid.name(column)}, or under 'response'?")


def _spare(proposal: Proposal) -> list[int]:
    grid = proposal.grid
    return [each for each in proposal.free() if grid.sample(each) and not is_label(grid, each)]


def _name_for(role: str, clues: Clues) -> str:
    return role.partition(":")[2] or clues.experiment.response_name


def _mentions(heading: Heading, name: str) -> bool:
    """Also as `Impurities` or `Total impurity` do. `Impurity limit` is something else."""
    stems = {word[:_STEM] for word in words_of(heading.text)}
    wanted = {word[:_STEM] for word in words_of(read_heading(name).name)}
    return bool(wanted) and wanted <= stems and not is_derived(heading, name)


def _claim_signs(proposal: Proposal) -> None:
    """A LIMS puts the `<` of a limit in a column of its own."""
    grid = proposal.grid
    for column in grid.filled.intersection(proposal.free()):
        texts = {row[column].text for row in grid.rows if not row[column].is_missing}
        beside = [each for each in proposal.with_role("response", "other") if abs(each - column) == 1]
        is_flag = _LIMITS.intersection(words_of(grid.heading(column).text)) and any(map(verdict, texts))
        if is_flag:
            proposal.doubt(f"{grid.name(column)} marks some values as limits. {_WRITE_SIGNS}")
        elif beside and texts & _SIGNS and texts <= _SIGNS | {"=", "-"}:
            if beside == proposal.with_role("response") and not proposal.with_role("censored"):
                proposal.give("censored", column)
            else:
                proposal.doubt(f"{grid.name(column)} holds the signs of limits. {_WRITE_SIGNS}")


def _claim_unit(proposal: Proposal) -> None:
    """`Yield unit`, or `UOM` straight after the response."""
    grid, measured = proposal.grid, proposal.with_role(*MEASURED)
    named = {word for each in measured for word in words_of(grid.heading(each).text)}
    for column in grid.filled.intersection(proposal.free()) if not proposal.with_role("unit") else ():
        whose = set(words_of(grid.heading(column).text)) - UNIT_WORDS
        is_its = whose <= named if whose else column - 1 in measured
        if is_its and heads_units(grid.heading(column)) and not grid.mostly(column, is_a_vessel):
            return proposal.give("unit", column)
    return None


def is_a_vessel(cell: Cell) -> bool:
    """A lab's own column "unit" may number its reactors."""
    return bool(re.search(r"\d", cell.text)) and (cell.text.isupper() or not is_symbol(cell.text))


def _doubt_conditions(proposal: Proposal, clues: Clues) -> None:
    """`Absorbance (600 nm)` is not `Absorbance (450 nm)`."""
    for column in proposal.with_role(*ANY_RESPONSE):
        name = _name_for(proposal.roles[column], clues)
        ours, its = (
            set(re.findall(r"\d+", each.unit)) for each in (read_heading(name), proposal.grid.heading(column))
        )
        if ours and its and not ours <= its:
            return proposal.doubt(f"Does {proposal.grid.name(column)} hold {quoted(name)}?")
    return None


def _doubt_units(proposal: Proposal, clues: Clues) -> None:
    """Only the main response has a role for a column of units."""
    grid, experiment = proposal.grid, clues.experiment
    for kind, settings in (("variable", experiment.variables), ("other", experiment.other_responses)):
        for each in settings:
            if (role := f"{kind}:{each['name']}") not in proposal.roles:
                continue
            column = proposal.roles.index(role) + 1
            units = [row[column].text for row in grid.rows if not row[column].is_missing]
            for unit in units if heads_units(grid.heading(column)) else ():
                if not same_unit(unit, ours := each["unit"] or units[0]):
                    proposal.doubt(
                        f"{grid.name(column)} says {quoted(unit)}, but the {each['name']} is in {quoted(ours)}. "
                        "Nothing is converted, so convert the numbers in the file."
                    )
                    break


def _doubt_vague_response(proposal: Proposal, clues: Clues) -> None:
    """Under `Result` or `Value` may stand any quantity, or several in turn."""
    grid, experiment = proposal.grid, clues.experiment
    name = experiment.response_name
    for column in proposal.with_role("response"):
        heading = grid.heading(column)
        if not heading.keys & HEADINGS["response"][1] or heading.keys & clues.headings["response"][0]:
            return None
        for other in _spare(proposal):
            said = [heading_key(cell.text[:200]) for cell in grid.sample(other)]
            is_naming = grid.heading(other).key in _QUANTITIES or heading_key(name) in said
            if is_naming and len(set(said)) > 1 and not grid.mostly(other, is_quantity):
                proposal.give("status", other)
                return proposal.doubt(
                    f"By {grid.name(other)}, the rows hold different quantities. Keep that column as the status, "
                    f"and say which rows count as the {name}."
                )
            if _mentions(grid.heading(other), name) and grid.mostly(other, clues.is_response):
                return proposal.doubt(f"Which of {grid.names([column, other])} holds the {name}?")
        if len(proposal.with_role("other")) < len(experiment.other_responses):
            proposal.doubt(f"Does {grid.name(column)} hold the {name}, or one of the other responses?")
    return None


def _doubt_better_values(proposal: Proposal, clues: Clues) -> None:
    """Such as `Yield corrected` beside `Yield`, or `Salt weighed` beside `Salt amount`."""
    grid = proposal.grid
    for column in proposal.with_role("response", "variable", "other"):
        words = set(words_of(grid.heading(column).name))
        for other in _spare(proposal):
            its = set(words_of(grid.heading(other).text))
            is_better = (its - words) & _BETTER and (
                its & words or its <= _BETTER - {"measured", "used", "new"}
            )
            if is_better and grid.mostly(other, is_quantity) and not is_derived(grid.heading(other), ""):
                name = _name_for(proposal.roles[column], clues)
                return proposal.doubt(f"Which of {grid.names([column, other])} holds the {name} that counts?")
    return None


def _doubt_second_table(proposal: Proposal, clues: Clues) -> None:
    """A title such as `Purity` between the rows, unlike one such as `Day 2`, may start another quantity."""
    grid, experiment = proposal.grid, clues.experiment
    names = [*sorted(OUTCOMES), *(each["name"] for each in experiment.other_responses)]
    ours = [grid.heading(each) for each in proposal.with_role(*ANY_RESPONSE)]
    names = [name for name in names if not any(_mentions(each, name) for each in ours)]
    numbers = [row.number for row in proposal.measured_rows()]
    for row in grid.rows if numbers else ():
        if len(row.filled) == 1 and numbers[0] < row.number < numbers[-1]:
            title = read_heading(row.filled[0].text)
            if len(words_of(title.name)) < 4 and any(_mentions(title, name) for name in names):
                detail = f"{quoted(title.text)} may start a table of another quantity. If so, delete it from here on."
                return proposal.doubt(detail, row.number)
    return None


def _doubt_titles(proposal: Proposal, clues: Clues) -> None:
    """A value that holds for all rows may stand above the header, as in `Temperature: 60 °C`."""
    grid = proposal.grid
    missing = [
        each.name for each in clues.experiment.variable_list if f"variable:{each.name}" not in proposal.roles
    ]
    for row in (each for each in grid.table.head if each.number < grid.header_row):
        title = read_heading(" ".join(cell.text for cell in row.filled[:20]))
        for name in (each for each in missing if _mentions(title, each)):
            proposal.doubt(
                f"{quoted(title.text)} is not read. If it gives the {name}, put that in a column.", row.number
            )


def _doubt_missing(proposal: Proposal, spare: Sequence[int], clues: Clues) -> None:
    """A variable without a column is taken as it was asked for, which is wrong if the file says otherwise."""
    grid, experiment = proposal.grid, clues.experiment
    tests: dict[str, Callable[[Cell], bool]] = {
        **{f"variable:{each.name}": partial(_could_be, each) for each in experiment.variable_list},
        **{
            f"other:{each.name}": _is_verdict if each.kind == "pass_fail" else is_quantity
            for each in experiment.other_list
        },
    }
    missing = {role: role.partition(":")[2] for role in tests if role not in proposal.roles}
    spare = [each for each in spare if not is_derived(grid.heading(each), "")]
    unexplained = set(spare)
    for role, name in list(missing.items()):
        named = [each for each in spare if each in unexplained and _mentions(grid.heading(each), name)]
        if named:
            proposal.give(role, named[0])
            proposal.doubt(f"No column is headed {quoted(name)}. Is it under {grid.names(named)}?")
            unexplained -= set(named)
            del missing[role]
    fits = [
        (role, each)
        for role in missing
        for each in sorted(unexplained)
        if any(map(tests[role], grid.sample(each)))
    ]
    if fits:
        names = listed(list(dict.fromkeys(quoted(missing[role]) for role, _ in fits)))
        columns = grid.names(sorted({each for _, each in fits}))
        proposal.doubt(f"No column is headed {names}. If one of them is under {columns}, give it its role.")


def _could_be(variable: Variable, cell: Cell) -> bool:
    if is_quantity(cell) and not (variable.levels and all(isinstance(each, str) for each in variable.levels)):
        return True
    return name_key(cell.text[:200]) in (name_key(str(each)) for each in variable.levels)


def _is_verdict(cell: Cell) -> bool:
    return verdict(cell.text) is not None and not is_quantity(cell)
