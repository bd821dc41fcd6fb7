"""The settings of an experiment, and changing those of one that exists."""

import re
from typing import Any, cast

from django import forms
from django.core.exceptions import ValidationError

from designs.models import Experiment
from designs.planning.problem import MAX_BATCH, MAX_RUNS
from oofa_site.api.serializers.experiment_input import ExperimentChangesInput, SettingsInput
from oofa_site.pages.forms.base import (
    BoundsField,
    Form,
    NumberField,
    OrderField,
    line_field,
    text_field,
    validated,
    whole_field,
)
from oofa_site.pages.forms.editing import EditForm
from oofa_site.pages.forms.rows import ConstraintRows, OtherResponseRows, RowsField, VariableRows
from oofa_site.pages.wording.labels import KINDS, SETTINGS, STRATEGIES
from runs.services.amendment_warnings import unit_warning
from runs.services.amendments import AMENDABLE

API_WORDS = {
    "max_runs": "the budget",
    "max_side": "the largest side",
    "pivot_partition schedule": "schedule",
    "the strategy 'adaptive'": f"the {STRATEGIES['adaptive'].lower()}",
}

MAY_BE_NONE = ("target", "tolerance", "noise_sd", "baseline")


class ReasonForm(Form):
    reason = line_field("Why? (optional)", "The audit trail keeps this.")


class RenameForm(Form):
    # Not a choice field, since a page that was open during another rename sends a former name.
    factor = forms.CharField(label="Factor", widget=forms.Select)
    name = forms.CharField(label="New name")
    reason = line_field("Why? (optional)", "The audit trail keeps this.")

    def __init__(self, experiment: Experiment, data: Any = None) -> None:
        super().__init__(data)
        self.fields["factor"].widget.choices = [(name, name) for name in experiment.positions]


class SettingsForm(Form):
    """The settings that may change at any time. Their rules are the API's."""

    expert_names: tuple[str, ...] = ("response_bounds", "replicates", "noise_sd", "tolerance", "external_id")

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
    # No preset: a missed click would have the lab search for its worst order.
    goal = forms.ChoiceField(
        label="The best response is",
        choices=[
            ("minimize", "The lowest"),
            ("maximize", "The highest"),
            ("target", "The closest to a target"),
        ],
        widget=forms.RadioSelect,
        error_messages={"required": "Choose which response is best."},
    )
    target = NumberField(label="Target")
    replicates = whole_field("Runs of each order", "Each a fresh preparation, not another reading.")
    noise_sd = NumberField(
        label="Measurement error", help_text="Its standard deviation; 0 if exact. Blank: estimated."
    )
    baseline = OrderField(
        label="Baseline: the order that the lab uses now",
        help_text="Every factor, one on each line. It is run early, and the result says how much you gain over it.",
    )
    constraints = ConstraintRows()
    variables = VariableRows()
    other_responses = OtherResponseRows()

    @property
    def expert_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.expert_names if name in self.fields]

    @property
    def has_expert_errors(self) -> bool:
        return any(field.errors for field in self.expert_fields)

    def keep_untouched_rows(self) -> None:
        """As they are in `initial`, which their text may not spell exactly: the level "007" is no 7."""
        for name, field in self.fields.items():
            if isinstance(field, RowsField):
                field.stored = self.initial.get(name, ())

    def body(self) -> dict[str, Any]:
        """The settings as the API spells them. A blank count is left out, and so keeps its value."""
        fields, known = self.cleaned_data, SettingsInput().fields
        body = {
            name: value
            for name, value in fields.items()
            if name in known and (value is not None or name in MAY_BE_NONE)
        }
        if "goal" not in fields:
            return body
        response = {part: fields[f"response_{part}"] for part in ("name", "unit", "kind", "bounds")}
        body["response"] = {**response, "kind": response["kind"] or "number"}
        body["target"] = fields["target"] if fields["goal"] == "target" else None
        body["variables"] = [dict(variable) for variable in fields["variables"]]
        usual = {variable["name"]: variable.pop("baseline") for variable in body["variables"]}
        is_dropped = self.initial.get("baseline") and not fields["baseline"]
        body["baseline_variables"] = {
            name: value for name, value in usual.items() if name and value is not None and not is_dropped
        }
        return body

    def refuse(self, field: str, message: str) -> None:
        if field == "max_runs":
            for term, words in API_WORDS.items():
                message = message.replace(term, words)
        name = re.split(r"[.\[]", field.replace("response.", "response_").removeprefix("baseline_"))[0]
        if item := re.match(r"(?:other_)?(factor|constraint|variable|response)s\[(\d+)]", field):
            message = f"{item[1].capitalize()} {int(item[2]) + 1}: {message}"
        super().refuse(name, message)


def variable_rows(experiment: Experiment) -> list[dict[str, Any]]:
    return [
        {**one, "baseline": experiment.baseline_variables.get(one["name"])} for one in experiment.variables
    ]


class ChangeForm(EditForm, SettingsForm):
    expert_names = (*SettingsForm.expert_names, "stop_early", "refine")

    reason = line_field("Why? (optional, for the audit trail)")
    confirmed_unit = forms.CharField(
        label="Yes, only the label was wrong: keep the numbers as they are",
        required=False,
        widget=forms.HiddenInput,
    )

    def __init__(self, experiment: Experiment, data: Any = None) -> None:
        super().__init__({name: getattr(experiment, name) for name in AMENDABLE}, data)
        self.experiment = experiment
        self.initial = {**self.initial, "variables": variable_rows(experiment)}
        self.keep_untouched_rows()
        cast(RowsField, self.fields["variables"]).can_add = False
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

    def clean_max_runs(self) -> int | None:
        budget, state = self.cleaned_data["max_runs"], self.experiment.state
        if budget is not None and budget < state.measured + state.pending:
            spent = f"{state.measured + state.pending} runs are measured or waiting already"
            raise ValidationError(f"{spent}. Give the number to allow in all, with those.")
        return cast(int | None, budget)
