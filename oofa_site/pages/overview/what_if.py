"""The what-if panel: a recipe that the reader changes, and what the model expects of it."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import Max, Min
from django.utils.functional import cached_property

from designs.models import Experiment
from designs.planning.problem import Level, Variable
from designs.planning.variables import log_values, notches, usual
from oofa_site.pages.charts.intervals import interval_rows
from oofa_site.pages.overview.key_numbers import Figure, figures
from oofa_site.pages.wording import recipes
from oofa_site.pages.wording.estimates import Measures
from oofa_site.pages.wording.formatting import count
from oofa_site.pages.wording.settings import level_in_words
from runs.queries import runs_of


@dataclass(frozen=True)
class Control:
    """A slider for a range, or a choice among levels."""

    variable: Variable
    value: str
    slider: tuple[str, ...] = ()
    """Its lowest value, its highest and its step."""
    levels: tuple[str, ...] = ()
    stops: tuple[str, ...] = ()
    """On a log scale, the value for each place of the slider, which then only counts places."""
    place: str = ""
    """Where the slider stands."""
    is_used: bool = True
    """False while its factor is left out."""


@dataclass(frozen=True)
class Item:
    """A factor in the list that the reader rearranges."""

    name: str
    is_joined: bool = False
    is_dropped: bool = False


@dataclass
class WhatIf:
    experiment: Experiment
    measures: Measures
    steps: Sequence[Sequence[str]]
    values: Mapping[str, Level]
    """They may include those of factors that are left out, for when these are put back."""
    prediction: Mapping[str, Any] | None
    leader: Mapping[str, Any] | None
    """The estimate of the experiment's result, beside which the prediction is drawn."""
    badge: str

    @cached_property
    def controls(self) -> list[Control]:
        values = starting_values(self.experiment, self.values)
        used = recipes.used_values(self.experiment, self.steps, values)
        return [
            replace(_control(one, values[one.name]), is_used=one.name in used)
            for one in self.experiment.variables
        ]

    @cached_property
    def items(self) -> list[Item]:
        """The factors in the sequence of the steps, and then those that are left out."""
        used = [Item(name, is_joined=place > 0) for step in self.steps for place, name in enumerate(step)]
        names = {item.name for item in used}
        return used + [Item(name, is_dropped=True) for name in self.experiment.positions if name not in names]

    @property
    def flags(self) -> list[str]:
        return recipes.flags(
            self.experiment, self.steps, recipes.used_values(self.experiment, self.steps, self.values)
        )

    @property
    def figures(self) -> list[Figure]:
        return figures(self.experiment, self.measures, self.prediction) if self.prediction else []

    @property
    def measured(self) -> str:
        if not self.prediction or not self.prediction["runs"]:
            return "It has not been measured."
        runs, mean = self.prediction["runs"], self.measures.main.mean(self.prediction["observed"])
        return f"Measured in {count(runs, 'run')}: {mean}{' on average' if runs > 1 else ''}."

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The prediction beside the result, on the scale of all the responses, so that the scale stays put."""
        if not (self.prediction and self.leader and self.leader["interval"] and self.badge):
            return []
        ends = runs_of(self.experiment).aggregate(Min("value"), Max("value")).values()
        compared = [{**self.prediction, "label": "This one"}, {**self.leader, "label": self.badge}]
        return interval_rows(self.measures.main, compared, (end for end in ends if end is not None))


def starting_values(experiment: Experiment, values: Mapping[str, Level]) -> dict[str, Level]:
    """Return these values, and for each variable that has none the one at which it is held, or else its usual one."""
    defaults = {one.name: usual(one) if one.hold is None else one.hold for one in experiment.variables}
    return {**defaults, **values}


def _control(variable: Variable, value: Level) -> Control:
    text = level_in_words(value)
    if variable.range is None:
        return Control(
            variable, text, levels=tuple(dict.fromkeys(map(level_in_words, (*variable.levels, value))))
        )
    if variable.scale == "log":
        stops = log_values(variable)
        place = min(bisect_left(stops, float(value)), len(stops) - 1)
        slider = ("0", str(len(stops) - 1), "1")
        return Control(variable, text, slider, stops=tuple(map(level_in_words, stops)), place=str(place))
    low, step, steps = notches(variable)
    return Control(variable, text, tuple(f"{end:f}" for end in (low, low + steps * step, step)), place=text)
