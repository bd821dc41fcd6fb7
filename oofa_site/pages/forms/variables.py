"""The values of an experiment's variables, as they are typed or chosen."""

import hashlib
from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from designs.models import Experiment
from designs.planning.problem import Level, Variable
from designs.planning.variables import counted_as, level_key, written
from oofa_site.pages.forms.base import Form, read_number
from oofa_site.pages.wording.formatting import bounds_in_words, exact, with_unit
from runs.files.numbers import less_unit

EXACTLY = "_exactly"


def field_name(name: str) -> str:
    """Return the form field's name for a variable or a response. Its index might change while a page is open."""
    return hashlib.sha256(name.encode()).hexdigest()[:8]


class VariablesForm(Form):
    """A value for each variable. If a run `asked` for values, a blank field stands for that one.

    A variable with numeric levels has a second, optional field for what the balance or thermometer really showed.
    """

    def __init__(
        self,
        experiment: Experiment,
        data: Any = None,
        *,
        prefix: str,
        asked: Mapping[str, Level] | None = None,
        is_planned: bool = False,
        may_add_factors: bool = False,
    ) -> None:
        """`is_planned` says that the run is still to be done, so that nothing has been weighed.

        The variables of a factor that the run leaves out have no field, unless the form `may_add_factors`.
        """
        super().__init__(data, prefix=prefix)
        shown = [
            each for each in experiment.variables if asked is None or may_add_factors or each.name in asked
        ]
        self.variables = {field_name(each.name): each for each in shown}
        for name, variable in self.variables.items():
            self.fields[name] = _field(variable, (asked or {}).get(variable.name))
            if experiment.is_flexible and variable.factor:
                self.fields[name].required = False  # the service asks for it, if the order has its factor
            if variable.range is None and variable.is_numeric and not is_planned:
                self.fields[name + EXACTLY] = _exact_field(variable)

    @property
    def is_filled(self) -> bool:
        return any(field.value() for field in self)

    @property
    def values(self) -> dict[str, Level]:
        """The values that were typed or chosen, by the variable's name."""
        given = self.cleaned_data if self.is_valid() else {}
        return {each.name: given[name] for name, each in self.variables.items() if given.get(name, "") != ""}

    def clean(self) -> None:
        for name, variable in self.variables.items():
            if text := self.cleaned_data.get(name):
                try:
                    self.cleaned_data[name] = _read(variable, text)
                except ValidationError as error:
                    self.add_error(name, error)
            if text := self.cleaned_data.get(name + EXACTLY):
                try:
                    self.cleaned_data[name] = _read_exact(variable, text, self.cleaned_data.get(name, ""))
                except ValidationError as error:
                    self.add_error(name + EXACTLY, error)


def _field(variable: Variable, asked: Level | None) -> forms.CharField:
    attributes = {"data-keep": "", "autocomplete": "off"}
    widget: forms.Widget
    if variable.range is None:
        blank = "Choose…" if asked is None else written(variable, asked)
        levels = [(level, written(variable, level)) for level in variable.levels if level != asked]
        widget, allowed = forms.Select(attributes, [("", blank), *levels]), ""
    else:
        attributes |= {"inputmode": "decimal"} if variable.range[0] >= 0 else {}
        attributes |= {} if asked is None else {"placeholder": exact(float(asked))}
        widget, allowed = (
            forms.TextInput(attributes),
            with_unit(bounds_in_words(variable.range), variable.unit),
        )
    return forms.CharField(
        label=f"{variable.name} ({variable.unit})" if variable.unit and variable.range else variable.name,
        help_text=allowed if asked is None else "",
        required=asked is None,
        max_length=200,
        widget=widget,
        error_messages={"required": "Give a value."},
    )


def _read(variable: Variable, text: str) -> Level:
    if variable.range is not None:
        return read_number(less_unit(text, variable.unit))
    for level in variable.levels:
        if level_key(level) == level_key(text):
            return level
    raise ValidationError("Choose one of the levels.")


def _exact_field(variable: Variable) -> forms.CharField:
    return forms.CharField(
        label=f"Exact {variable.name} ({variable.unit})" if variable.unit else f"Exact {variable.name}",
        help_text="Only if it was a little off.",
        required=False,
        max_length=200,
        widget=forms.TextInput({"data-keep": "", "autocomplete": "off"}),
    )


def _read_exact(variable: Variable, text: str, chosen: Level) -> float:
    """Read a number that must count as the chosen level or, if none was chosen, as any level."""
    number = read_number(less_unit(text, variable.unit))
    level = counted_as(variable, number)
    if level not in variable.levels:
        levels = ", ".join(written(variable, one) for one in variable.levels)
        raise ValidationError(f"This is too far from each of the levels: {levels}.")
    if chosen not in ("", level):
        raise ValidationError(
            f"This counts as {written(variable, level)}, but {written(variable, chosen)} is chosen."
        )
    return number
