"""An order and its variables, as someone would follow them at the bench."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

from django.utils.safestring import SafeString, mark_safe
from openpyxl.utils import get_column_letter

from designs.models import Experiment
from designs.planning.problem import Level, Variable
from oofa_site.pages.charts.svg import width_of
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.formatting import with_unit
from oofa_site.pages.wording.settings import level_in_words, values_in_words

LETTERED_ABOVE = 150
"""The width of all the factors' names from which a table of orders is easier to read in letters."""


@dataclass(frozen=True)
class Step:
    name: str
    amounts: list[str]
    description: str
    letter: str

    @property
    def item(self) -> str:
        """The step as an HTML list item. A template would be too slow for the 100,000 steps of the largest report."""
        amounts = "".join(f', <b class="amount">{escape(amount)}</b>' for amount in self.amounts)
        about = self.description and f' <span class="about">{escape(self.description)}</span>'
        return f"<li>{self.letter or escape(self.name)}{amounts}{about}</li>"


@dataclass(frozen=True)
class Recipe:
    conditions: dict[str, str]
    steps: list[Step]
    flags: list[str]

    @property
    def items(self) -> SafeString:
        return mark_safe(" ".join(step.item for step in self.steps))


def write(
    experiment: Experiment,
    order: Sequence[str],
    values: Mapping[str, Level],
    *,
    described: bool,
    letters: Mapping[str, str],
) -> Recipe:
    """Lay out a recipe for a page, with the factors' descriptions if `described`, and `letters` for their names."""
    given = [one for one in experiment.variables if one.name in values]
    texts = {one.name: written(one, values[one.name]) for one in given}
    steps = []
    for name in order:
        own = [one for one in given if one.factor == name]
        # "Salt, 2.5 g" needs no more. "Salt, 2.5" or "Salt, 2.5 g, 10 min" would be unclear.
        is_plain = len(own) == 1 and own[0].unit
        amounts = [texts[one.name] if is_plain else f"{one.name} {texts[one.name]}" for one in own]
        description = experiment.factor_list[experiment.positions[name]].description if described else ""
        steps.append(Step(name, amounts, description, letters.get(name, "")))
    conditions = {one.name: texts[one.name] for one in given if one.factor is None}
    return Recipe(conditions, steps, flags(experiment, order, values))


def written(variable: Variable, value: Level) -> str:
    return with_unit(level_in_words(value), variable.unit)


def listed(experiment: Experiment, values: Mapping[str, Level]) -> str:
    """Write the values of an experiment's variables on one line."""
    return "; ".join(f"{one.name} {written(one, values[one.name])}" for one in experiment.variables)


def allowed(variable: Variable) -> str:
    return with_unit(values_in_words(variable), variable.unit)


def flags(experiment: Experiment, order: Sequence[str], values: Mapping[str, Level]) -> list[str]:
    """Return a sentence for each constraint or range that keeps this recipe from being recommended."""
    variables = {variable.name: variable for variable in experiment.variables}
    return [
        _outside(variables[broken["variable"]])
        if broken["type"] == "range"
        else f"Breaks a constraint: {labels.constraint(broken)}"
        for broken in experiment.broken_by(order, values)
    ]


def _outside(variable: Variable) -> str:
    return f"{variable.name} is {'outside' if variable.range else 'not one of'} {allowed(variable)}"


def letters(experiment: Experiment) -> dict[str, str]:
    """Return a letter for each factor, or none if the names are short enough as they are."""
    names = list(experiment.positions)
    if sum(map(width_of, names)) <= max(LETTERED_ABOVE, 5 * len(names)):
        return {}
    return {name: get_column_letter(place) for place, name in enumerate(names, 1)}
