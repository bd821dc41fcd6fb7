"""From plain questions to the settings of a new experiment."""

import csv
import hashlib
import io
import json
import re
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.forms import model_to_dict
from django.http import QueryDict

from accounts.models import Project
from designs.drafts import draft_experiment
from designs.models import PLAIN_SETTINGS, Experiment
from designs.planning.problem import MAX_BATCH, MAX_SIDE
from oofa_site.api.serializers.experiment_input import ExperimentInput
from oofa_site.pages import labels
from oofa_site.pages.formatting import exact
from oofa_site.pages.forms.base import (
    NumberField,
    radio_field,
    read_number,
    text_field,
    validated,
    whole_field,
)
from oofa_site.pages.forms.experiments import SettingsForm

PASSED_ON = (
    "goal",
    "shape",
    "model",
    "replicates",
    "noise_sd",
    "max_side",
    "pivot",
    "split_by",
    "ranges",
    "seed",
)
RESPONSE_FIELDS = ("response_name", "response_unit", "response_kind", "response_bounds")
RULE_PARTS = ("rule_factor", "rule_type", "rule_other")
Rule = tuple[str, ...]
"""A constraint as the form has it: a factor, the type, and another factor or nothing."""


class NewExperimentForm(SettingsForm):
    project = forms.ChoiceField(label="Project")
    factors = text_field(
        "Factors",
        "The 3 to 50 things to put in order, one on each line. Or paste a table from a spreadsheet: a header row, "
        "a name column, and optionally a description and numbers such as latitude and longitude.",
        rows=8,
    )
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
    partial = radio_field(
        "Can a part of the steps be run and measured alone?",
        {"no": "No, or not sure: every run has all the factors", "yes": "Yes, and the parts add up"},
        "The legs of a route can. A recipe with half of its reagents cannot.",
    )
    waits = radio_field(
        "Can you see some responses before you start the next runs?",
        {"yes": "Yes: learn as we go, which takes fewer runs", "no": "No: plan all the runs now"},
    )
    shape = radio_field(
        "Does a run return to its first step at the end?",
        {"path": "No: it has a first and a last step", "cycle": "Yes: it is a loop"},
    )
    replicates = whole_field(
        "Runs of each order", "Each a fresh preparation, not another reading. Blank: one."
    )
    noise_sd = NumberField(
        label="Measurement error", help_text="Its standard deviation; 0 if exact. Blank: estimated."
    )
    model = forms.ChoiceField(label="A fixed design should show", choices=list(labels.MODELS.items()))
    max_side = whole_field(
        "Largest side", f"A side with more factors is split again. 2 to {MAX_SIDE}; blank: 5."
    )
    pivot = forms.CharField(label="Pivot", required=False, help_text="A factor. Blank: the middle one.")
    split_by = forms.CharField(
        label="Split by", required=False, help_text="A property. Blank: the one with the widest range."
    )
    ranges = text_field("Possible range of each property", "One on each line, as in “temperature: 0 to 100”.")
    seed = whole_field("Seed", "The same seed and responses give the same runs.")

    def __init__(
        self, projects: Sequence[Project], data: QueryDict | None = None, source: Experiment | None = None
    ) -> None:
        initial = {"seed": secrets.randbelow(10**6), **(_settings_of(source) if source else {})}
        super().__init__(data, initial=initial)
        self.projects = {project.slug: project for project in projects}
        choice = self.fields["project"]
        assert isinstance(choice, forms.ChoiceField)
        choice.choices = [(project.slug, project.name) for project in projects]
        self.fields["max_runs"].help_text = "Blank: sized to the problem."
        self.fields["batch_size"].help_text = f"Up to {MAX_BATCH}. Blank: one, or all of a fixed design."
        self.rules: list[Rule] = []
        if data is not None:
            rows = zip(*map(data.getlist, RULE_PARTS), strict=False)
            self.rules = [row for row in rows if row[0].strip() or row[2].strip()]
        elif source:
            self.rules = [
                (rule["factors"][0], rule["type"], "".join(rule["factors"][1:]))
                for rule in source.constraints
            ]
        self.rule_errors: list[str] = []

    @property
    def rule_rows(self) -> list[Rule]:
        return [*self.rules, ("", "before", "")]

    @property
    def expert_fields(self) -> list[forms.BoundField]:
        names = ("replicates", "noise_sd", "tolerance", "model", "max_side", "pivot", "split_by", "ranges")
        return [
            self[name] for name in ("response_bounds", *names, "seed", "external_id", "stop_early", "refine")
        ]

    @property
    def has_expert_errors(self) -> bool:
        return any(field.errors for field in self.expert_fields)

    def clean_ranges(self) -> dict[str, list[float]]:
        ranges = {}
        for line in filter(str.strip, self.cleaned_data["ranges"].splitlines()):
            name, _, bounds = line.rpartition(":")
            if not name or bounds.count(" to ") != 1:
                raise ValidationError(f"Write '{line}' like this: temperature: 0 to 100")
            ranges[name.strip()] = [read_number(bound) for bound in bounds.split(" to ")]
        return ranges

    def show_factors(self, factors: Sequence[Mapping[str, Any]]) -> None:
        """Put an uploaded table into the text field, where it can be seen and edited."""
        data = QueryDict(mutable=True)
        data.update(self.data)
        data["factors"] = factor_table(factors)
        self.data = data

    def draft(self, factors: Sequence[Mapping[str, Any]]) -> Experiment:
        """The experiment that a valid form describes, not stored yet."""
        fields = self.cleaned_data
        body = self.body() | {name: fields[name] for name in PASSED_ON if fields[name] is not None}
        body |= {"factors": list(factors), "constraints": self._constraints(), "strategy": self._strategy()}
        if fields["goal"] == "target":
            body["target"] = fields["target"]
        draft = draft_experiment(self.projects[fields["project"]], **validated(ExperimentInput, body))
        if draft.strategy == "fixed_design" and fields["batch_size"] is None:
            draft.batch_size = min(MAX_BATCH, draft.max_runs)
        return draft

    def refuse(self, field: str, message: str) -> None:
        if item := re.match(r"(factor|constraint)s\[(\d+)]", field):
            message = f"{item[1].capitalize()} {int(item[2]) + 1}: {message}"
        name = re.sub(r"^(factors|constraints|ranges)\b.*", r"\1", field, flags=re.DOTALL)
        if name == "constraints":
            self.rule_errors.append(message)
        else:
            super().refuse(name, message)

    def _strategy(self) -> str:
        if self.cleaned_data["waits"] == "no":
            return "fixed_design"
        return "pivot_partition" if self.cleaned_data["partial"] == "yes" and not self.rules else "adaptive"

    def _constraints(self) -> list[dict[str, Any]]:
        return [
            {"type": kind, "factors": [factor] if kind in ("first", "last") else [factor, other]}
            for factor, kind, other in self.rules
        ]


def fingerprint(draft: Experiment) -> str:
    """Differs between two drafts unless they ask the same. A blank seed is drawn anew for each."""
    settings = model_to_dict(draft, exclude=["seed", "created_at"])
    factors = [model_to_dict(factor) for factor in draft.factor_list]
    return hashlib.sha256(json.dumps([settings, factors], sort_keys=True).encode()).hexdigest()


def factor_table(factors: Sequence[Mapping[str, Any]]) -> str:
    """Text that `read_factor_table` reads back as these factors, whatever their names hold."""
    properties = list(dict.fromkeys(name for factor in factors for name in factor.get("properties", {})))
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t", lineterminator="\n")
    table.writerow(["name", "description", *properties])
    for factor in factors:
        values = factor.get("properties", {})
        numbers = [exact(values[name]) if name in values else "" for name in properties]
        table.writerow([factor["name"], factor.get("description", ""), *numbers])
    return text.getvalue()


def _settings_of(source: Experiment) -> dict[str, Any]:
    copied = (*PLAIN_SETTINGS, "description", *RESPONSE_FIELDS, "pivot", "split_by")
    return {
        **{name: getattr(source, name) for name in copied if name != "seed"},
        "name": f"Copy of {source.name}"[:200],
        "project": source.project.slug,
        "factors": factor_table([vars(factor) for factor in source.factor_list]),
        "partial": "yes" if source.strategy == "pivot_partition" else "no",
        "waits": "no" if source.strategy == "fixed_design" else "yes",
        "ranges": "\n".join(
            f"{name}: {exact(low)} to {exact(high)}" for name, (low, high) in source.ranges.items()
        ),
    }
