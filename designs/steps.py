"""Orders by name, in which an element may be a list of the factors that are added together."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from designs.planning.names import Written
from designs.planning.report import Steps


def as_steps(order: Written) -> Steps:
    """Return an order with a list for every step, also for a step of one factor."""
    return [[step] if isinstance(step, str) else list(step) for step in order]


def flat(order: Written) -> list[str]:
    """Return the names of the factors that an order uses, the first added first."""
    return [name for step in as_steps(order) for name in step]


def compact(order: Written) -> list[str | list[str]]:
    """Return an order with a list only for each step that is shared, so that a plain order is a list of names."""
    return [step[0] if len(step) == 1 else step for step in as_steps(order)]


def step_sizes(order: Written) -> list[int] | None:
    """Return how many factors each step adds, or None if every factor has a step of its own."""
    sizes = [len(step) for step in as_steps(order)]
    return sizes if any(size > 1 for size in sizes) else None


def grouped(names: Sequence[str], sizes: Sequence[int] | None) -> Steps:
    """Return the steps of a flat order, given its `step_sizes`."""
    if sizes is None:
        return as_steps(names)
    remaining = iter(names)
    return [list(islice(remaining, size)) for size in sizes]


def steps_in(recipe: Mapping[str, Any]) -> Steps:
    """Return the `steps` of a result, a prediction or the like, or else those of its `order`."""
    return as_steps(recipe.get("steps") or recipe["order"])
