"""An order that the lab ran, and what can happen to a run."""

from collections.abc import Sequence
from typing import Any

from django import forms

from designs.drafts import problems_as_validation_errors
from designs.models import Experiment
from oofa_site.pages.forms.base import Form, line_field, radio_field
from oofa_site.pages.forms.editing import EditForm
from runs.models.runs import NOTE_LENGTH


class OrderForm(Form):
    """A list to choose from for each step. Steps left blank make a partial order."""

    order = forms.Field(widget=forms.SelectMultiple, required=False)

    def __init__(self, experiment: Experiment, start: Sequence[str], data: Any = None) -> None:
        super().__init__(data, initial={"order": list(start)})
        self.experiment = experiment

    @property
    def steps(self) -> list[str]:
        size = len(self.experiment.factor_list)
        return [*self.experiment.current_names(self["order"].value()), *[""] * size][:size]

    def clean(self) -> None:
        names = [name for name in self.steps if name]
        with problems_as_validation_errors():
            self.cleaned_data["order"] = self.experiment.names(self.experiment.read_order(names))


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
