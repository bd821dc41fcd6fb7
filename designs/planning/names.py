"""From the names that people type to the indices that the planner uses."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from designs.planning.problem import Order, Problem, ProblemError


@lru_cache(maxsize=4096)  # an import asks for the same few names 200,000 times
def name_key(name: str) -> str:
    """Return a name without its case, its spacing and its invisible characters, for comparing names."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(char for char in folded if not char.isspace() and unicodedata.category(char) != "Cf")


def find_factors(known: Sequence[str], names: Sequence[str], field: str) -> Order:
    """Return the index of each name among the known ones. Raises `ProblemError` if one is unknown or repeated."""
    index_of = {name_key(name): index for index, name in enumerate(known)}
    found: list[int] = []
    for name in names:
        index = index_of.get(name_key(name))
        if index is None:
            raise ProblemError(field, f"'{name}' is not a factor. The factors are: {', '.join(known)}.")
        if index in found:
            raise ProblemError(field, f"'{name}' appears more than once.")
        found.append(index)
    return tuple(found)


def parse_order(problem: Problem, names: Sequence[str], field: str = "order", *, full: bool = False) -> Order:
    """Turn names into an order. Only Algorithm 1 can use a partial order, and `full` refuses one there too."""
    known = [factor.name for factor in problem.factors]
    order = find_factors(known, names, field)
    if len(order) < problem.size and (full or problem.strategy != "pivot_partition"):
        missing = ", ".join(name for index, name in enumerate(known) if index not in order)
        raise ProblemError(field, f"The order must hold every factor. It lacks: {missing}.")
    if len(order) < 2:
        raise ProblemError(field, "An order needs at least two factors.")
    return order
