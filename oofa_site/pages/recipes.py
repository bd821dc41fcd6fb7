"""An order and its variables, as someone would follow them at the bench."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from designs.models import Experiment
from designs.planning.problem import Level, Variable
from designs.planning.variables import allows, written
from oofa_site.pages import labels
from oofa_site.pages.formatting import bounds_in_words, with_unit
from runs.models import Run


@dataclass(frozen=True)
class Step:
    name: str
    amounts: list[str]
    description: str


@dataclass(frozen=True)
class Recipe:
    conditions: dict[str, str]
    steps: list[Step]
    flags: list[str]


def write(
    experiment: Experiment, order: Sequence[str], values: Mapping[str, Level], *, described: bool = False
) -> Recipe:
    given = _given(experiment, values)
    conditions = {one.name: written(one, value) for one, value in given if one.factor is None}
    steps = []
    for name in order:
        own = [(one, value) for one, value in given if one.factor == experiment.positions[name]]
        # "Salt, 2.5 g" needs no more. "Salt, 2.5" or "Salt, 2.5 g, 10 min" would be unclear.
        amounts = [
            written(one, value) if len(own) == 1 and one.unit else f"{one.name} {written(one, value)}"
            for one, value in own
        ]
        description = experiment.factor_list[experiment.positions[name]].description if described else ""
        steps.append(Step(name, amounts, description))
    return Recipe(conditions, steps, flags(experiment, order, values))


def flags(experiment: Experiment, order: Sequence[str], values: Mapping[str, Level]) -> list[str]:
    """Why this recipe cannot be recommended."""
    return [
        *(f"Breaks a rule: {labels.rule(rule)}" for rule in experiment.broken_by(list(order))),
        *(_outside(one) for one, value in _given(experiment, values) if not allows(one, value)),
    ]


def flags_of(run: Run) -> list[str]:
    return flags(run.experiment, run.order, {})


def _given(experiment: Experiment, values: Mapping[str, Level]) -> list[tuple[Variable, Level]]:
    if not values:
        return []
    return [(one, values[one.name]) for one in experiment.problem().variables if one.name in values]


def _outside(variable: Variable) -> str:
    if variable.range is None:
        return f"{variable.name} is at a level that is no longer allowed"
    return f"{variable.name} is outside {with_unit(bounds_in_words(variable.range), variable.unit)}"
