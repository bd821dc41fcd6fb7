"""Orders by name, in which an element is either a factor or a list of factors that are added together."""

from collections.abc import Mapping
from typing import Any

from designs.planning.names import Written

TOGETHER = " + "


def as_steps(order: Written) -> list[list[str]]:
    """Return an order with a list of names for every step."""
    return [[step] if isinstance(step, str) else list(step) for step in order]


def factors_in(order: Written) -> list[str]:
    """Return the names of the factors that an order uses, the first added first."""
    return [name for step in as_steps(order) for name in step]


def step_names(order: Written) -> list[str]:
    """Return a text for each step of an order, such as "Oil + Tween"."""
    return [TOGETHER.join(step) for step in as_steps(order)]


def steps_in(recipe: Mapping[str, Any]) -> list[list[str]]:
    """Return the steps of a result, a prediction or an arm. One that an earlier release stored has only an `order`."""
    return as_steps(recipe.get("steps") or recipe["order"])
