"""A typed response, and the questions that it may raise."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from designs.models import Experiment
from oofa_site.pages.formatting import exact
from oofa_site.pages.forms.base import Form, line_field
from runs.files.numbers import AmbiguousNumber, Response, parse_response
from runs.models import Run
from runs.models.runs import BLOCK_LENGTH
from runs.outliers import Earlier
from runs.services.outcomes import Outcome, checked_outcome

BETWEEN_READINGS = ";"


class ResponseForm(Form):
    """An answer to a question names the number that it is about, so it lapses when the number is retyped."""

    value = forms.CharField(max_length=2500, error_messages={"required": "Type the response."})
    reading = forms.CharField(required=False)
    confirmed = forms.CharField(required=False)

    outcome: Outcome | None = None
    meanings: Sequence[str] = ()
    """What an ambiguous value may mean."""
    usual: tuple[float, float] | None = None
    """The range of the other responses, when this one is far from it."""

    def __init__(self, experiment: Experiment, data: Any = None, **options: Any) -> None:
        super().__init__(data, **options)
        self.experiment = experiment
        if experiment.kind == "pass_fail":
            self.fields["value"].error_messages["required"] = "Choose Pass or Fail."

    @property
    def number(self) -> float | None:
        return self.outcome.value if self.outcome else None

    @property
    def response(self) -> dict[str, Any]:
        """As the services take it."""
        assert self.outcome is not None
        readings = self.outcome.readings
        return {
            "value": None if readings else self.number,
            "readings": readings,
            "censored": self.outcome.censored,
        }

    def clean(self) -> None:
        text = self.cleaned_data.get("value")
        if not text:
            return
        parts = [part for part in text.split(BETWEEN_READINGS) if part.strip()] or [text]
        try:
            self.outcome = self._one(parts[0]) if len(parts) == 1 else self._several(parts)
        except ValueError as error:
            raise ValidationError({"value": str(error)}) from None
        except ValidationError as error:
            if "reading" in error.message_dict:
                raise
            raise ValidationError({"value": error.messages}) from None

    def _one(self, text: str) -> Outcome:
        try:
            response = parse_response(text, kind=self.experiment.kind)
        except AmbiguousNumber as doubt:
            self.meanings = [exact(meaning) for meaning in doubt.readings]
            if self.cleaned_data.get("reading") not in self.meanings:
                raise ValidationError({"reading": f"Which number is {text}?"}) from None
            response = Response(float(self.cleaned_data["reading"]), doubt.censored)
        return checked_outcome(self.experiment, response.value, censored=response.censored)

    def _several(self, parts: Sequence[str]) -> Outcome:
        try:
            readings = [parse_response(part.strip(), kind=self.experiment.kind) for part in parts]
        except AmbiguousNumber as doubt:
            raise ValueError(f"{doubt} Type the one that you mean.") from None
        if len({reading.censored for reading in readings}) > 1:
            raise ValueError("A limit and a number have no mean. Type the one response that should count.")
        return checked_outcome(
            self.experiment, None, [reading.value for reading in readings], readings[0].censored
        )

    def ask_if_far(
        self, earlier: Earlier, length: int, run: Run | None = None, batch: Sequence[float] = ()
    ) -> None:
        if self.outcome is None or self.number is None or self.experiment.kind == "pass_fail":
            return
        # A limit is the instrument's, and may lie far from any number.
        if not self.outcome.censored:
            self.usual = earlier.range_missed_by(self.number, length, run=run, batch=batch)
        if self.usual and not self.is_confirmed:
            self.add_error("confirmed", "Correct it, or confirm it.")

    @property
    def is_confirmed(self) -> bool:
        return self.number is not None and self["confirmed"].data == exact(self.number)


class BlockForm(Form):
    """One label for all the responses that are saved together."""

    block = forms.CharField(
        label="Block",
        required=False,
        max_length=BLOCK_LENGTH,
        help_text="What these runs share apart from their order: a plate, a lot, an instrument. Blank: the day.",
    )

    @property
    def label(self) -> str:
        return str(self["block"].value() or "")


class NewRunForm(ResponseForm):
    note = line_field("Note")


class CorrectionForm(ResponseForm, BlockForm):
    reason = line_field("Why?", "The audit trail keeps this, with the old value.", required=True)
    previous_value = forms.FloatField(widget=forms.HiddenInput)

    def __init__(self, run: Run, data: Any = None) -> None:
        super().__init__(run.experiment, data, prefix=f"correction{run.pk}", initial={"block": run.block})
        # Blank keeps the response, for a correction of the block alone.
        self.fields["value"].required = self["block"].value() in (None, run.block)
