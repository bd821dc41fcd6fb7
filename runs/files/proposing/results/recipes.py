"""Which columns hold the experiment's variables and other responses."""

from collections.abc import Iterator

from runs.files.proposing.proposal import Proposal
from runs.files.proposing.results.clues import Clues, heads_amounts, is_derived
from runs.files.tables.headings import Heading, heading_key, keys, read_heading, words_of

_AMOUNTS = keys("amount, mass, weight, volume, dose, quantity, conc, concentration")


def claim_named(proposal: Proposal, clues: Clues) -> None:
    """Before any other role, since a variable may be called Time or Block."""
    grid = proposal.grid
    likeness = {
        (column, role): score
        for column in proposal.free()
        for role, score in named_roles(grid.heading(column), clues)
    }
    for score in sorted(set(likeness.values()), reverse=True):
        for column, role in [each for each, it in likeness.items() if it == score]:
            if role not in proposal.roles and column in proposal.free():
                rivals = [each for each in proposal.free() if likeness.get((each, role)) == score]
                proposal.give(role, column)
                if len(grid.filled.intersection(rivals)) > 1:
                    proposal.doubt(f"Which of {grid.names(rivals)} holds the {role.partition(':')[2]}?")


def named_roles(heading: Heading, clues: Clues) -> Iterator[tuple[str, int]]:
    """Each role that the heading may name, and how closely."""
    experiment = clues.experiment
    for kind, settings in (("variable", experiment.variables), ("other", experiment.other_responses)):
        for each in settings:
            name, role = each["name"], f"{kind}:{each['name']}"
            spellings = (
                name,
                role,
                f"{name} {each['unit']}",
                f"{name} ({each['unit']})",
                f"{role} ({each['unit']})",
            )
            if heading_key(heading.text) in map(heading_key, spellings):
                yield role, 3
            elif is_derived(heading, name) or clues.factor_heading(heading) is not None:
                continue
            elif heading.keys & {heading_key(name), heading_key(role), read_heading(name).key}:
                yield role, 2
            elif each.get("factor") and _heads_amount_of(heading, each["factor"], clues):
                yield role, 1


def _heads_amount_of(heading: Heading, factor: str, clues: Clues) -> bool:
    """Such as `Salt (g)` or `Salt amount`, if the factor has just one variable."""
    experiment = clues.experiment
    named = clues.factors_in(heading.name)[:1] == [experiment.positions[factor]]
    is_amount = not _AMOUNTS.isdisjoint(words_of(heading.name)) or (
        heads_amounts(heading) and clues.orders.factor(heading.name) is not None
    )
    return named and is_amount and sum(each["factor"] == factor for each in experiment.variables) == 1
