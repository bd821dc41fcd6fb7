"""Finding an experiment, and changing one that exists."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from designs.models import Experiment
from designs.planning.problem import MAX_BATCH, MAX_RUNS
from oofa_site.api.serializers.experiment_input import ExperimentChangesInput
from oofa_site.pages.forms.base import (
    BoundsField,
    Form,
    NumberField,
    line_field,
    text_field,
    validated,
    whole_field,
)
from oofa_site.pages.forms.editing import EditForm
from oofa_site.pages.labels import KINDS, SETTINGS, STRATEGIES
from runs.services.steering import unit_warning

API_WORDS = {
    "max_runs": "the budget",
    "max_side": "the largest side",
    "pivot_partition schedule": "schedule",
    "the strategy 'adaptive'": f"the {STRATEGIES['adaptive'].lower()}",
}


class SearchForm(Form):
    search = forms.CharField(required=False, max_length=200)
    status = forms.ChoiceField(required=False, choices=[("active", "Active"), ("finished", "Finished")])
    project = forms.SlugField(required=False)
    archived = forms.BooleanField(required=False)


class ReasonForm(Form):
    reason = line_field("Why? (optional)", "The audit trail keeps this.")


class SettingsForm(Form):
    """The settings that may change at any time. Their rules are the API's."""

    name = forms.CharField(label=SETTINGS["name"])
    description = text_field(SETTINGS["description"])
    external_id = forms.CharField(
        label=SETTINGS["external_id"], required=False, help_text="The name by which another system knows it."
    )
    response_name = forms.CharField(label=SETTINGS["response_name"], initial="Response")
    response_unit = forms.CharField(label=SETTINGS["response_unit"], required=False)
    response_kind = forms.ChoiceField(
        label=SETTINGS["response_kind"],
        choices=list(KINDS.items()),
        required=False,
    )
    response_bounds = BoundsField(
        label=SETTINGS["response_bounds"],
        help_text="What is physically possible, such as “0 to 100” or “at least 0”. Anything else is refused.",
    )
    batch_size = whole_field(SETTINGS["batch_size"], f"How many the lab does together, up to {MAX_BATCH}.")
    max_runs = whole_field(SETTINGS["max_runs"], f"The most to plan in all, up to {MAX_RUNS}.")
    tolerance = NumberField(
        label=SETTINGS["tolerance"], help_text="In the response's unit. Blank: scaled to the responses seen."
    )
    stop_early = forms.BooleanField(label=SETTINGS["stop_early"], required=False, initial=True)
    refine = forms.BooleanField(label=SETTINGS["refine"], required=False, initial=True)

    def body(self) -> dict[str, Any]:
        """The settings as the API spells them. A blank count is left out, and so keeps its value."""
        body = {
            name: value
            for name, value in self.cleaned_data.items()
            if name in SETTINGS and (value is not None or name in ("tolerance", "response_bounds"))
        }
        if "response_name" in body:
            body["response_kind"] = body["response_kind"] or "number"
            body["response"] = {
                part: body.pop(f"response_{part}") for part in ("name", "unit", "kind", "bounds")
            }
        return body

    def refuse(self, field: str, message: str) -> None:
        if field == "max_runs":
            for term, words in API_WORDS.items():
                message = message.replace(term, words)
        super().refuse(field.replace(".", "_"), message)


class ChangeForm(EditForm, SettingsForm):
    confirmed_unit = forms.CharField(
        label="Yes, only the label was wrong: keep the numbers as they are",
        required=False,
        widget=forms.HiddenInput,
    )

    def __init__(self, experiment: Experiment, data: Any = None) -> None:
        super().__init__({name: getattr(experiment, name) for name in SETTINGS}, data)
        self.experiment = experiment
        if experiment.strategy != "pivot_partition":
            del self.fields["refine"]
        if experiment.strategy == "fixed_design":
            del self.fields["stop_early"]

    def changes(self) -> dict[str, Any]:
        changes = self.edited(validated(ExperimentChangesInput, self.body()))
        if "response_unit" in changes:
            self._confirm_unit(changes["response_unit"])
        return changes

    def _confirm_unit(self, unit: str) -> None:
        """The tick stands for this one unit, so it does not carry over to another."""
        warning = unit_warning(self.experiment, unit)
        if warning is None:
            return
        field, answer = self.fields["confirmed_unit"], f"to {unit}".strip()
        ticked = self.cleaned_data["confirmed_unit"] == answer
        field.widget = forms.CheckboxInput({"value": answer}, check_test=lambda _: ticked)
        names = list(self.fields)
        self.order_fields([*names[: names.index("response_unit") + 1], "confirmed_unit"])
        if not ticked:
            raise ValidationError({"response_unit": f"{warning} Nothing is saved yet."})


class BudgetForm(ChangeForm):
    """Starts from the values with which the experiment would go on."""

    def __init__(self, experiment: Experiment, data: Any = None) -> None:
        super().__init__(experiment, data)
        kept = ("seen", "max_runs", "refine", "stop_early")
        self.fields = {name: field for name, field in self.fields.items() if name in kept}
        state = experiment.state
        more = max(experiment.batch_size, 2 * len(experiment.factor_list))
        self.initial = {
            **self.initial,
            "max_runs": min(MAX_RUNS, max(experiment.max_runs, state.measured + state.pending) + more),
            "refine": True,
            "stop_early": experiment.stop_early and state.basis != "converged",
        }
