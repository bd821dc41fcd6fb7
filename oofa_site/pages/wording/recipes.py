"""An order and its variables, as someone would follow them at the bench."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

from django.utils.safestring import SafeString, mark_safe
from openpyxl.utils import get_column_letter

from designs.models import Experiment
from designs.planning.names import Written
from designs.planning.problem import Level, Variable
from designs.planning.space.breaks import BREAK_TYPES, describe_break
from designs.steps import as_steps
from oofa_site.pages.charts.svg import width_of
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.formatting import with_unit
from oofa_site.pages.wording.settings import level_in_words, total_in_words, values_in_words
from runs.history.past_rules import past_rules
from runs.models import Run

TOGETHER = " + "
LETTERED_ABOVE = 150
"""The width of all the factors' names from which a table of orders is easier to read in letters."""


@dataclass(frozen=True)
class Addition:
    """One factor of a step."""

    name: str
    amounts: list[str]
    description: str
    letter: str

    @property
    def html(self) -> str:
        amounts = "".join(f', <b class="amount">{escape(amount)}</b>' for amount in self.amounts)
        about = self.description and f' <span class="about">{escape(self.description)}</span>'
        return f"{self.letter or escape(self.name)}{amounts}{about}"


@dataclass(frozen=True)
class Step:
    """The factors that go in together, and how long to wait after them."""

    additions: list[Addition]
    waits: list[str]

    @property
    def name(self) -> str:
        return TOGETHER.join(addition.name for addition in self.additions)

    @property
    def item(self) -> str:
        """The step as an HTML list item. A template would be too slow for the 100,000 steps of the largest report."""
        waits = "".join(f' <span class="wait">then wait {escape(wait)}</span>' for wait in self.waits)
        additions = [addition.html for addition in self.additions]
        if len(additions) > 1:  # so that no line breaks between a factor and its amount
            additions = [f'<span class="addition">{addition}</span>' for addition in additions]
        return f"<li>{TOGETHER.join(additions)}{waits}</li>"


class Flag(NamedTuple):
    """Why a recipe cannot be recommended."""

    text: str
    is_fault: bool = True
    """False for a run that kept the rules of its own time."""


@dataclass(frozen=True)
class Recipe:
    conditions: dict[str, str]
    steps: list[Step]
    flags: list[Flag]

    @property
    def items(self) -> SafeString:
        return mark_safe(" ".join(step.item for step in self.steps))


def write(
    experiment: Experiment,
    order: Written,
    values: Mapping[str, Level],
    *,
    described: bool,
    letters: Mapping[str, str],
    shown_above: Mapping[str, Level],
    run: Run | None,
) -> Recipe:
    """Lay out a recipe for a page, with the factors' descriptions if `described`, and `letters` for their names.

    A condition is left out if it has the value that is `shown_above` for the whole batch. If the recipe is that of a
    `run`, it is judged by the rules of the run's own time.
    """
    given = [one for one in experiment.variables if one.name in values]
    texts = {one.name: written(one, values[one.name]) for one in given}

    def addition(name: str) -> Addition:
        own = [one for one in given if one.factor == name and not one.is_wait]
        # "Salt, 2.5 g" needs no more. "Salt, 2.5" or "Salt, 2.5 g, 40 °C" would be unclear.
        is_plain = len(own) == 1 and own[0].unit
        amounts = [texts[one.name] if is_plain else f"{one.name} {texts[one.name]}" for one in own]
        description = experiment.factor_list[experiment.positions[name]].description if described else ""
        return Addition(name, amounts, description, letters.get(name, ""))

    def waits(step: Sequence[str]) -> list[str]:
        own = [one for one in given if one.factor in step and one.is_wait]
        return [texts[one.name] if len(own) == 1 else f"{texts[one.name]} ({one.name})" for one in own]

    steps = [Step(list(map(addition, step)), waits(step)) for step in as_steps(order)]
    conditions = {
        one.name: texts[one.name]
        for one in given
        if one.factor is None and shown_above.get(one.name) != values[one.name]
    }
    found = run_flags(experiment, run) if run else list(map(Flag, flags(experiment, order, values)))
    return Recipe(conditions, steps, found)


def step_names(order: Written) -> list[str]:
    """Return a text for each step of an order, such as "Oil + Tween"."""
    return [TOGETHER.join(step) for step in as_steps(order)]


def used_values(experiment: Experiment, order: Written, values: Mapping[str, Level]) -> dict[str, Level]:
    """Return the values without those of the factors that the order leaves out."""
    unused = experiment.unused_variables(order)
    return {name: value for name, value in values.items() if name not in unused}


def is_partial(experiment: Experiment, order: Written) -> bool:
    """Return whether this is a short run of Algorithm 1, and so no whole recipe, unlike one that leaves factors out."""
    return not experiment.is_flexible and len(order) < len(experiment.factor_list)


def written(variable: Variable, value: Level) -> str:
    return with_unit(level_in_words(value), variable.unit)


def listed(experiment: Experiment, values: Mapping[str, Level]) -> str:
    """Write the values of an experiment's variables on one line."""
    used = [one for one in experiment.variables if one.name in values]
    return "; ".join(f"{one.name} {written(one, values[one.name])}" for one in used)


def allowed(variable: Variable) -> str:
    return with_unit(values_in_words(variable), variable.unit)


def flags(experiment: Experiment, order: Written, values: Mapping[str, Level]) -> list[str]:
    """Return a sentence for each thing that keeps this recipe from being recommended, such as a broken constraint."""
    return [_flag(experiment, broken) for broken in experiment.broken_by(order, values)]


def run_flags(experiment: Experiment, run: Run) -> list[Flag]:
    """Return a run's flags, which blame nobody for a rule that came after it."""
    found = []
    for broken in experiment.broken_by(run.steps, run.variables):
        if when := past_rules(experiment).predates(run, broken):
            rule = _rule(experiment, broken)
            text = f"{when.capitalize()} before the rule “{rule}”. It just cannot be recommended now."
            found.append(Flag(text, is_fault=False))
        else:
            found.append(Flag(_flag(experiment, broken)))
    return found


def _rule(experiment: Experiment, broken: Mapping[str, Any]) -> str:
    if broken["type"] == "range":
        variable = next(one for one in experiment.variables if one.name == broken["variable"])
        return f"{variable.name}: {allowed(variable)}"
    if broken["type"] == "total":
        return total_in_words(
            next(one for one in experiment.totals if list(one.variables) == broken["variables"])
        )
    return _flag(experiment, broken) if broken["type"] in BREAK_TYPES else labels.constraint(broken)


def _flag(experiment: Experiment, broken: Mapping[str, Any]) -> str:
    if broken["type"] == "range":
        return _outside(next(one for one in experiment.variables if one.name == broken["variable"]))
    if broken["type"] in BREAK_TYPES:
        return describe_break(experiment.problem(), broken)
    return f"Breaks a constraint: {labels.constraint(broken)}"


def _outside(variable: Variable) -> str:
    return f"{variable.name} is {'outside' if variable.range else 'not one of'} {allowed(variable)}"


def letters(experiment: Experiment) -> dict[str, str]:
    """Return a letter for each factor, or none if the names are short enough as they are."""
    names = list(experiment.positions)
    if sum(map(width_of, names)) <= max(LETTERED_ABOVE, 5 * len(names)):
        return {}
    return {name: get_column_letter(place) for place, name in enumerate(names, 1)}
