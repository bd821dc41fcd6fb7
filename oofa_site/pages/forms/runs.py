"""An order that the lab ran, and what can happen to a run."""

from collections.abc import Iterable
from typing import Any

from django import forms

from designs.drafts import problems_as_validation_errors
from designs.models import Experiment
from designs.planning.names import Written
from designs.steps import as_steps, flat
from oofa_site.pages.forms.base import Form, line_field, radio_field
from oofa_site.pages.forms.editing import EditForm
from runs.models.runs import NOTE_LENGTH


def joined_steps(factors: Iterable[tuple[str, bool]]) -> list[list[str]]:
    """Group factors into steps. Each comes with whether it joins the step before it, which the first cannot."""
    steps: list[list[str]] = []
    for name, joins in factors:
        if joins and steps:
            steps[-1].append(name)
        else:
            steps.append([name])
    return steps


class OrderForm(Form):
    """A list of the factors for each place in the order. The cleaned `order` is a list of steps.

    Places that are left blank make a partial order or, in a flexible experiment, leave factors out.
    """

    order = forms.Field(widget=forms.SelectMultiple, required=False)
    joins = forms.Field(widget=forms.SelectMultiple, required=False)
    """The places, counted from 1, whose factor is added together with the one before it."""

    def __init__(self, experiment: Experiment, start: Written, data: Any = None) -> None:
        joining = {name for step in as_steps(start) for name in step[1:]}
        order = flat(start)
        joins = [str(place) for place, name in enumerate(order, 1) if name in joining]
        super().__init__(data, initial={"order": order, "joins": joins})
        self.experiment = experiment

    @property
    def places(self) -> list[tuple[str, bool]]:
        """The factor at each place, or a blank, and whether it joins the step before it."""
        size, joins = len(self.experiment.factor_list), self["joins"].value()
        names = [*self.experiment.current_names(self["order"].value()), *[""] * size][:size]
        return [(name, str(place) in joins) for place, name in enumerate(names, 1)]

    def clean(self) -> None:
        steps = joined_steps((name, joins) for name, joins in self.places if name)
        with problems_as_validation_errors():
            self.cleaned_data["order"] = self.experiment.steps(self.experiment.read_order(steps))


class QueueForm(Form):
    note = line_field("Note", "Shown at the bench.")


class VoidForm(Form):
    reason = line_field("Why should it not count?", required=True)


class FailureForm(Form):
    reason = line_field("What went wrong?", required=True)
    retry = radio_field(
        "Can this order be tried again?",
        {"yes": "Yes, offer it again", "no": "No, this order cannot be done: never offer it again"},
    )


class NoteForm(EditForm):
    note = forms.CharField(
        label="Note", required=False, max_length=NOTE_LENGTH, widget=forms.Textarea({"rows": 4})
    )
