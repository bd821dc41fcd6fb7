"""The what-if panel: a recipe that the reader changes, and what the model expects of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Max, Min
from django.utils.functional import cached_property

from designs.models import Experiment
from designs.planning.problem import Level, Variable
from designs.planning.variables import notches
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


@dataclass
class WhatIf:
    experiment: Experiment
    measures: Measures
    order: Sequence[str]
    values: Mapping[str, Level]
    prediction: Mapping[str, Any] | None
    leader: Mapping[str, Any] | None
    """The estimate of the experiment's result, beside which the prediction is drawn."""
    badge: str

    @cached_property
    def controls(self) -> list[Control]:
        return [_control(one, self.values[one.name]) for one in self.experiment.variables]

    @property
    def flags(self) -> list[str]:
        return recipes.flags(self.experiment, self.order, self.values)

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


def _control(variable: Variable, value: Level) -> Control:
    text = level_in_words(value)
    if variable.range is None:
        return Control(
            variable, text, levels=tuple(dict.fromkeys(map(level_in_words, (*variable.levels, value))))
        )
    low, step, steps = notches(variable)
    return Control(variable, text, tuple(f"{end:f}" for end in (low, low + steps * step, step)))
