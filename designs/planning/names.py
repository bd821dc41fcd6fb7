"""From the names that people type to the indices that the planner uses."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from designs.planning.problem import Order, Problem, ProblemError
from designs.planning.steps import order_from_steps

Written = Sequence[str | Sequence[str]]
"""An order by name. An element that is a list holds the factors that are added together."""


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


def parse_order(problem: Problem, names: Written, field: str = "order", *, full: bool = False) -> Order:
    """Turn names into an order. Only Algorithm 1 can use a partial order, and `full` refuses one there too.

    A problem that lets factors be left out or share a step takes any such order, even one that it would not propose.
    """
    known = [factor.name for factor in problem.factors]
    steps = [[step] if isinstance(step, str) else step for step in names]
    order = find_factors(known, [name for step in steps for name in step], field)
    if not all(steps) or (problem.is_flexible and not steps):
        raise ProblemError(field, "An order needs a step, and each step needs a factor.")
    if problem.is_flexible:
        factors = iter(order)
        return order_from_steps([[next(factors) for _ in step] for step in steps], problem.size)
    if len(steps) < len(order):
        raise ProblemError(
            field, "In this experiment each factor has a step of its own. Set `together` to allow more."
        )
    if len(order) < problem.size and (full or problem.strategy != "pivot_partition"):
        missing = ", ".join(name for index, name in enumerate(known) if index not in order)
        raise ProblemError(field, f"The order must hold every factor. It lacks: {missing}.")
    if len(order) < 2:
        raise ProblemError(field, "An order needs at least two factors.")
    return order
