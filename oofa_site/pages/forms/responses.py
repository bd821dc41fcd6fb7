"""A typed response, and the questions that it may raise."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import QueryDict

from designs import planning
from designs.models import Experiment
from designs.planning.problem import Level
from designs.planning.response import checked_value, possible_range
from oofa_site.pages.forms.base import Form, line_field
from oofa_site.pages.forms.variables import VariablesForm, field_name
from oofa_site.pages.wording.formatting import exact
from runs.files.numbers import BETWEEN_READINGS, AmbiguousNumber, Response, parse_response
from runs.models import Run
from runs.models.runs import BLOCK_LENGTH
from runs.outliers import Earlier
from runs.services.outcomes import Outcome


class ResponseForm(Form):
    """One typed response, and the answers to the questions that it raised.

    An answer names the number that it is about, so it lapses when the number is retyped.
    """

    value = forms.CharField(
        max_length=2500, required=False, error_messages={"required": "Type the response."}
    )
    reading = forms.CharField(required=False)
    confirmed = forms.CharField(required=False)

    other = ""
    """Its name, unless it is the main response."""
    outcome: Outcome | None = None
    meanings: Sequence[str] = ()
    """What an ambiguous value may mean."""
    usual: tuple[float, float] | None = None
    """The range of the other runs' responses, when this one is far from it."""

    def __init__(self, measured: planning.OtherResponse, data: Any = None, **options: Any) -> None:
        super().__init__(data, **options)
        self.measured = measured
        if measured.kind == "pass_fail":
            self.fields["value"].error_messages["required"] = "Choose Pass or Fail."

    @property
    def number(self) -> float | None:
        return self.outcome.value if self.outcome else None

    @property
    def has_no_minus(self) -> bool:
        return possible_range(self.measured.kind, self.measured.bounds)[0] >= 0

    @property
    def is_asking(self) -> bool:
        return bool(self.errors or self.meanings or self.usual)

    @property
    def response(self) -> dict[str, Any]:
        """The value, readings and censoring, as the services take them."""
        if self.outcome is None:
            return {"value": None}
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
        parts = [part.strip() for part in text.split(BETWEEN_READINGS) if part.strip()] or [text]
        try:
            given = [self._one(parts[0])] if len(parts) == 1 else self._several(parts)
            readings, censored = [each.value for each in given] if len(given) > 1 else None, given[0].censored
            value = None if readings else given[0].value
            value = checked_value(self.measured.kind, self.measured.bounds, value, readings, censored)
        except ValueError as error:
            raise ValidationError({"value": str(error)}) from None
        self.outcome = Outcome(value, readings, censored)

    def _parse(self, text: str) -> Response:
        return parse_response(text, kind=self.measured.kind, unit=self.measured.unit)

    def _one(self, text: str) -> Response:
        try:
            return self._parse(text)
        except AmbiguousNumber as doubt:
            self.meanings = [exact(meaning) for meaning in doubt.readings]
            if self.cleaned_data.get("reading") not in self.meanings:
                raise ValidationError({"reading": f"Which number is {text}?"}) from None
            return Response(float(self.cleaned_data["reading"]), doubt.censored)

    def _several(self, parts: Sequence[str]) -> list[Response]:
        try:
            readings = list(map(self._parse, parts))
        except AmbiguousNumber as doubt:
            raise ValueError(f"{doubt} Type the one that you mean.") from None
        if len({reading.censored for reading in readings}) > 1:
            raise ValueError("A limit and a number have no mean. Type the one response that should count.")
        return readings

    def ask_if_far(
        self, earlier: Earlier, length: int, run: Run | None = None, batch: Sequence["ResponseForm"] = ()
    ) -> None:
        """Ask for confirmation if the value is far from the earlier ones. `batch` is saved together with this form."""
        # A limit is the instrument's, and may lie far from any number.
        if (
            self.outcome is None
            or self.number is None
            or self.outcome.censored
            or self.measured.kind == "pass_fail"
        ):
            return
        alike = [each.number for each in batch if each is not self and each.other == self.other]
        self.usual = earlier.range_missed_by(
            self.number,
            length,
            self.measured.unit,
            other=self.other,
            run=run,
            batch=[number for number in alike if number is not None],
        )
        if self.usual and not self.is_confirmed:
            self.add_error("confirmed", "Correct it, or confirm it.")

    @property
    def is_confirmed(self) -> bool:
        return self.number is not None and self["confirmed"].data == exact(self.number)


class OtherForm(ResponseForm):
    remove = forms.BooleanField(required=False)
    saved = ""
    """What a waiting run has for this response already."""

    def __init__(self, measured: planning.OtherResponse, data: Any, prefix: str) -> None:
        super().__init__(measured, data, prefix=f"{prefix}-{field_name(measured.name)}")
        self.other = measured.name


def orphaned(experiment: Experiment, data: QueryDict) -> list[str]:
    """Return what was typed for responses that the experiment no longer has."""
    known = {field_name(other.name) for other in experiment.other_responses}
    fields = (re.fullmatch(r"\w+-([0-9a-f]{8})-value", name) for name in data)
    return [text for one in fields if one and one[1] not in known and (text := data.get(one[0], "").strip())]


def others_given(forms: Sequence[OtherForm]) -> dict[str, Any]:
    """Return the other responses that were typed into these forms, as the services take them."""
    return {form.other: form.response for form in forms if form.outcome}


class RunForm(ResponseForm):
    """The main response, with a form for each other response and one for the values that were used."""

    def __init__(
        self,
        experiment: Experiment,
        data: Any = None,
        *,
        prefix: str,
        asked: Mapping[str, Level] | None = None,
        may_add_factors: bool = False,
        **options: Any,
    ) -> None:
        name, unit = experiment.response_name, experiment.response_unit
        main = planning.OtherResponse(name, unit, experiment.kind, experiment.bounds)
        super().__init__(main, data, prefix=prefix, **options)
        self.others = [OtherForm(other, data, prefix) for other in experiment.other_responses]
        self.used = VariablesForm(
            experiment, data, prefix=prefix, asked=asked, may_add_factors=may_add_factors
        )

    @property
    def responses(self) -> list[ResponseForm]:
        return [self, *self.others]

    @property
    def has_extras(self) -> bool:
        return self.used.is_filled or self.has_others

    @property
    def has_others(self) -> bool:
        return any(other["value"].data for other in self.others)

    @property
    def given(self) -> dict[str, Any]:
        """The response, the values used and the other responses, as the services take them."""
        return {**self.response, "variables": self.used.values, "others": others_given(self.others)}

    def full_clean(self) -> None:
        for other in self.others:
            other.full_clean()
        super().full_clean()

    def is_valid(self) -> bool:
        return super().is_valid() and all(form.is_valid() for form in (self.used, *self.others))

    def check(self, earlier: Earlier, length: int, run: Run | None = None) -> bool:
        """Return whether the form can be saved. If not, it holds its errors and questions."""
        self.full_clean()
        for form in self.responses:
            form.ask_if_far(earlier, length, run)
        return self.is_valid()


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


class NewRunForm(RunForm):
    note = line_field("Note")

    def __init__(self, experiment: Experiment, data: Any = None) -> None:
        super().__init__(experiment, data, prefix="new")
        self.fields["value"].required = True


class CorrectionForm(RunForm, BlockForm):
    """A correction of a measured run. Whatever is left blank stays as it is."""

    reason = line_field("Why?", "The audit trail keeps this, with the old value.", required=True)
    previous_value = forms.FloatField(widget=forms.HiddenInput)

    def __init__(self, run: Run, data: Any = None) -> None:
        prefix = f"correction{run.pk}"
        super().__init__(
            run.experiment, data, prefix=prefix, asked=run.variables, initial={"block": run.block}
        )
        self.removed = [form.other for form in self.others if form.is_bound and form["remove"].data]
        is_same_block = self["block"].value() in (None, run.block)
        self.fields["value"].required = is_same_block and not (
            self.removed or (self.is_bound and self.has_extras)
        )

    @property
    def given(self) -> dict[str, Any]:
        given = super().given
        return {**given, "others": dict.fromkeys(self.removed) | given["others"]}
