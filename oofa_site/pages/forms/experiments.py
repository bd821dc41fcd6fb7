"""The settings of an experiment, and changing those of one that exists."""

import re
from collections.abc import Sequence
from typing import Any, cast

from django import forms
from django.core.exceptions import ValidationError

from designs.experiment_settings import AMENDABLE, PHASES, RESPONSE_PARTS, SETTINGS
from designs.fields import to_json
from designs.models import Experiment
from designs.planning.names import Written, name_key
from designs.planning.problem import MAX_RUNS
from designs.steps import compact, flat
from oofa_site.inputs.experiments import ExperimentChangesInput
from oofa_site.pages.forms.base import (
    BoundsField,
    CountsField,
    Form,
    OrderField,
    line_field,
    validated,
)
from oofa_site.pages.forms.editing import EditForm
from oofa_site.pages.forms.from_settings import radio_setting, setting_field
from oofa_site.pages.forms.names import NamesField, split_names
from oofa_site.pages.forms.rows import ConstraintRows, OtherResponseRows, RowsField, TotalRows, VariableRows
from oofa_site.pages.wording.recipes import step_names
from runs.services.amendment_warnings import unit_warning

API_WORDS = {
    "max_runs": "the budget",
    "max_side": "the largest side",
    "pivot_partition schedule": "schedule",
    "the strategy 'adaptive'": "the adaptive search",
}
WITHOUT_FIELD = ("archived", "strategy", "baseline_variables")
"""The settings that a button or the answers to other questions decide."""
PLACED = (
    *(
        "name",
        "description",
        "response_name",
        "response_unit",
        "response_kind",
        "goal",
        "target",
        "batch_size",
    ),
    *("max_runs", "constraints", "baseline", "variables", "other_responses", "learn_from"),
    *("optional", "factors_per_run", "together", "totals", "whole_batches"),
)
"""The settings that the templates give a place of their own. The rest are listed under "More settings"."""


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
    """A field for each of `setting_names`. Only those that need a special field are declared here.

    The values are checked by the same serializers as the API's.
    """

    setting_names: Sequence[str] = AMENDABLE

    response_bounds = BoundsField(
        label=SETTINGS["response_bounds"].verbose_name,
        help_text="What is physically possible, such as “0 to 100” or “at least 0”. Anything else is refused.",
    )
    # No preset: a missed click would have the lab search for its worst order.
    goal = radio_setting("goal", error_messages={"required": "Choose which response is best."})
    baseline = OrderField(
        label="Baseline: the order that the lab uses now",
        help_text="One step on each line. It is run early, and the result says how much you gain over it.",
    )
    constraints = ConstraintRows()
    variables = VariableRows()
    totals = TotalRows()
    other_responses = OtherResponseRows()
    optional = NamesField(label="Factors that a run may leave out", help_text="One on each line.")
    factors_per_run = CountsField(
        label="Factors in each run",
        help_text="Such as “3” or “2 to 4”, counting every factor used. With no names above, any may be left out.",
    )
    together = forms.BooleanField(label="Factors may be added together, in one step", required=False)
    together_names = NamesField(
        label="Only these may share a step", help_text="One on each line. Blank: any."
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for name in self.setting_names:
            if name not in self.fields and name not in WITHOUT_FIELD:
                self.fields[name] = setting_field(name)

    @property
    def expert_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.setting_names if name in self.fields and name not in PLACED]

    @property
    def has_expert_errors(self) -> bool:
        return any(field.errors for field in self.expert_fields)

    @property
    def has_choices(self) -> bool:
        """Whether the fields for leaving factors out or adding them together hold anything, and so are unfolded."""
        return any(self[name].value() for name in ("optional", "factors_per_run", "together"))

    def keep_untouched_rows(self) -> None:
        """Let an unedited row stand for its value in `initial`. Read again, the level "007" would become 7."""
        for name, field in self.fields.items():
            if isinstance(field, RowsField):
                field.stored = self.initial.get(name, ())

    def body(self, factor_names: Sequence[str]) -> dict[str, Any]:
        """Return the settings as the body of an API request. A blank count is left out, and so keeps its value."""
        fields = self.cleaned_data
        body = {
            name: value
            for name, value in fields.items()
            if name in SETTINGS and (SETTINGS[name].null or SETTINGS[name].blank or value not in (None, ""))
        }
        if "goal" not in fields:
            return body
        body["response"] = {part: body.pop(name) for part, name in RESPONSE_PARTS.items() if name in body}
        body["target"] = fields["target"] if fields["goal"] == "target" else None
        body["variables"] = [dict(variable) for variable in fields["variables"]]
        for variable in body["variables"]:
            del variable["baseline"]
        body["baseline"] = self._baseline(factor_names)
        body["baseline_variables"] = self._baseline_values(body["baseline"], factor_names)
        return body | self._lists_of_names(factor_names)

    def _lists_of_names(self, factor_names: Sequence[str]) -> dict[str, Any]:
        """Return the settings in which one typed line may hold several names."""
        fields = self.cleaned_data

        def names(lines: Sequence[str], known: Sequence[str], signs: str) -> list[str]:
            return [name for line in lines for name in split_names(line, known, signs)]

        variable_names = [variable["name"] for variable in fields["variables"]]
        lists: dict[str, Any] = {
            "optional": names(fields["optional"], factor_names, ",;"),
            "totals": [
                {**total, "variables": names(total["variables"], variable_names, "+,;")}
                for total in fields["totals"]
            ],
        }
        if fields["together"]:
            lists["together"] = names(fields["together_names"], factor_names, ",;") or True
        return lists

    def _baseline(self, factor_names: Sequence[str]) -> Written | None:
        """Return the typed baseline. An unedited one stands for the stored one, however its names are punctuated."""
        stored: Written | None = self.initial.get("baseline")
        if stored and self.data.get("baseline", "").splitlines() == step_names(stored):
            return stored
        lines = self.cleaned_data["baseline"]
        return compact([split_names(line, factor_names, "+") for line in lines]) if lines else None

    def _baseline_values(self, baseline: Written | None, factor_names: Sequence[str]) -> dict[str, Any]:
        """Return the values in the column "In the baseline", without those of factors that the baseline leaves out."""
        if self.initial.get("baseline") and not baseline:
            return {}
        left_out = (
            set(map(name_key, factor_names)) - set(map(name_key, flat(baseline))) if baseline else set()
        )
        return {
            row["name"]: row["baseline"]
            for row in self.cleaned_data["variables"]
            if row["name"] and row["baseline"] is not None and name_key(row["factor"] or "") not in left_out
        }

    def refuse(self, field: str, message: str) -> None:
        if field == "max_runs":
            for term, words in API_WORDS.items():
                message = message.replace(term, words)
        name = re.split(r"[.\[]", field.replace("response.", "response_").removeprefix("baseline_"))[0]
        if item := re.match(r"(?:other_)?(factor|constraint|variable|total|response)s\[(\d+)]", field):
            message = f"{item[1].capitalize()} {int(item[2]) + 1}: {message}"
        super().refuse(name, message)


def shown_settings(experiment: Experiment) -> dict[str, Any]:
    """Return the initial values of those fields of a `SettingsForm` that do not show a setting as it is stored."""
    usual, together = experiment.baseline_variables, experiment.together
    return {
        "variables": [{**to_json(one), "baseline": usual.get(one.name)} for one in experiment.variables],
        "together": bool(together),
        "together_names": [] if isinstance(together, bool) else together,
    }


class ChangeForm(EditForm, SettingsForm):
    """The settings of an experiment that exists."""

    reason = line_field("Why? (optional, for the audit trail)")
    confirmed_unit = forms.CharField(
        label="Yes, only the label was wrong: keep the numbers as they are",
        required=False,
        widget=forms.HiddenInput,
    )

    def __init__(self, experiment: Experiment, data: Any = None) -> None:
        stored = experiment.stored_settings()
        super().__init__({name: stored[name] for name in AMENDABLE}, data)
        self.experiment = experiment
        self.initial = {**self.initial, **shown_settings(experiment)}
        self.keep_untouched_rows()
        cast(RowsField, self.fields["variables"]).can_add = False
        for name in AMENDABLE:
            if SETTINGS[name].only_in not in (None, *PHASES[experiment.strategy]):
                del self.fields[name]

    def changes(self) -> dict[str, Any]:
        changes = self.edited(
            validated(
                ExperimentChangesInput, self.body([*self.experiment.positions, *self.experiment.former_names])
            )
        )
        if "response_unit" in changes:
            self._confirm_unit(changes["response_unit"])
        return changes

    def _confirm_unit(self, unit: str) -> None:
        """Refuse a new unit until the user has ticked a box. The tick does not carry over to another unit."""
        warning = unit_warning(self.experiment, unit)
        if warning is None:
            return
        field, answer = self.fields["confirmed_unit"], f"to {unit}".strip()
        ticked = self.cleaned_data["confirmed_unit"] == answer
        field.widget = forms.CheckboxInput({"value": answer}, check_test=lambda _: ticked)
        if not ticked:
            raise ValidationError({"response_unit": f"{warning} Nothing is saved yet."})


class BudgetForm(ChangeForm):
    """The few settings that let a finished experiment go on, filled in with values that would do so."""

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
