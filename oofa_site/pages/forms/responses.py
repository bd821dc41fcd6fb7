"""A typed response, and the questions that it may raise."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from oofa_site.pages.formatting import exact
from oofa_site.pages.forms.base import Form, line_field
from runs.files.numbers import AmbiguousNumber, parse_number
from runs.models import Run
from runs.outliers import Earlier
from runs.services.recording import check_value


class ResponseForm(Form):
    """An answer to a question names the number that it is about, so it lapses when the number is retyped."""

    value = forms.CharField(max_length=100, error_messages={"required": "Type the response."})
    reading = forms.CharField(required=False)
    confirmed = forms.CharField(required=False)

    number: float | None = None
    readings: Sequence[str] = ()
    """What an ambiguous value may mean."""
    usual: tuple[float, float] | None = None
    """The range of the other responses, when this one is far from it."""

    def clean(self) -> None:
        text = self.cleaned_data.get("value")
        if not text:
            return
        try:
            self.number = parse_number(text)
        except AmbiguousNumber as doubt:
            self.readings = [exact(reading) for reading in doubt.readings]
            if self.cleaned_data.get("reading") not in self.readings:
                raise ValidationError({"reading": f"Which number is {text}?"}) from None
            self.number = float(self.cleaned_data["reading"])
        except ValueError as error:
            raise ValidationError({"value": str(error)}) from None
        check_value(self.number)

    def ask_if_far(
        self, earlier: Earlier, length: int, run: Run | None = None, batch: Sequence[float] = ()
    ) -> None:
        if self.number is None:
            return
        self.usual = earlier.range_missed_by(self.number, length, run=run, batch=batch)
        if self.usual and not self.is_confirmed:
            self.add_error("confirmed", "Correct it, or confirm it.")

    @property
    def is_confirmed(self) -> bool:
        return self.number is not None and self["confirmed"].data == exact(self.number)


class NewRunForm(ResponseForm):
    note = line_field("Note")


class CorrectionForm(ResponseForm):
    reason = line_field("Why?", "The audit trail keeps this, with the old value.", required=True)
    previous_value = forms.FloatField(widget=forms.HiddenInput)

    def __init__(self, run: Run, data: Any = None) -> None:
        super().__init__(data, prefix=f"correction{run.pk}")
