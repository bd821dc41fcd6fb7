"""From plain questions to the settings of a new experiment."""

import csv
import hashlib
import io
import json
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.forms import model_to_dict
from django.http import QueryDict

from accounts.models import Project, User
from designs.drafts import prefers_search
from designs.models import PLAIN_SETTINGS, Experiment
from designs.planning.problem import MAX_BATCH, MAX_EARLIER, MAX_SIDE
from oofa_site.api.serializers.experiment_input import ExperimentInput
from oofa_site.pages.forms.base import (
    radio_field,
    read_number,
    text_field,
    validated,
    whole_field,
)
from oofa_site.pages.forms.experiments import SettingsForm, variable_rows
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.formatting import count, exact
from runs.queries import sources_of
from runs.services.earlier_experiments import draft_with_sources
from runs.services.experiments import RECIPE, RESPONSE

PASSED_ON = ("shape", "model", "max_side", "pivot", "split_by", "ranges", "seed")
APPLIES_TO = {
    **dict.fromkeys(("max_side", "pivot", "split_by", "ranges", "refine"), "for-schedule"),
    "model": "for-design",
    "stop_early": "for-search",
}
"""The class by which settings.css shows a setting only with the method that uses it."""


class NewExperimentForm(SettingsForm):
    expert_names = ("shape", *SettingsForm.expert_names, *APPLIES_TO, "seed")

    project = forms.ChoiceField(label="Project")
    factors = text_field(
        "Factors",
        "The 3 to 50 things to put in order, one on each line. Or paste a table from a spreadsheet: a header row, "
        "a name column, and optionally a description and numbers such as latitude and longitude.",
        rows=8,
    )
    learn_from = forms.TypedMultipleChoiceField(
        label="Start from what is known already",
        help_text="Earlier runs guide the search as far as they prove relevant, through the factors whose names "
        "match. You may add or drop factors. The runs cost no budget.",
        coerce=int,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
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
        "Is the order a round trip?",
        {
            "path": "No, like a recipe: it ends with its last step",
            "cycle": "Yes, like a delivery route: it ends where it began",
        },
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
    seed = whole_field(
        "Random seed", "Any number. The same one, with the same responses, gives the same runs."
    )

    def __init__(
        self,
        user: User,
        projects: Sequence[Project],
        data: QueryDict | None = None,
        source: Experiment | None = None,
    ) -> None:
        known = [one for one in (source, *sources_of(user, source)) if one.state.measured] if source else []
        initial = {"seed": secrets.randbelow(10**6), **(_settings_of(source) if source else {})}
        ticked = [one.pk for one in known if not one.simulated][:MAX_EARLIER]
        super().__init__(data, initial={**initial, "learn_from": ticked})
        self.keep_untouched_rows()
        self.user, self.projects = user, {project.slug: project for project in projects}
        self._offer("project", {project.slug: project.name for project in projects})
        self._offer(
            "learn_from",
            {one.pk: f"Learn from “{one}” ({count(one.state.measured, 'run')})" for one in known},
        )
        self.fields["max_runs"].help_text = "Blank: sized to the problem."
        self.fields["batch_size"].help_text = f"Up to {MAX_BATCH}. Blank: one, or all of a fixed design."

    @property
    def expert_rows(self) -> list[tuple[forms.BoundField, str]]:
        return [(field, APPLIES_TO.get(field.name, "")) for field in self.expert_fields]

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
        body |= {"factors": list(factors), "learn_from": fields["learn_from"]}
        body["strategy"] = self._strategy(body)
        draft = draft_with_sources(
            self.user, self.projects[fields["project"]], **validated(ExperimentInput, body)
        )
        if draft.strategy == "fixed_design" and fields["batch_size"] is None:
            draft.batch_size = min(MAX_BATCH, draft.max_runs)
        return draft

    def _offer(self, name: str, choices: Mapping[Any, str]) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = list(choices.items())

    def _strategy(self, body: Mapping[str, Any]) -> str:
        if self.cleaned_data["waits"] == "no":
            return "fixed_design"
        return (
            "pivot_partition"
            if self.cleaned_data["partial"] == "yes" and not prefers_search(body)
            else "adaptive"
        )


def fingerprint(draft: Experiment) -> str:
    """Differs between two drafts unless they ask the same. A blank seed is drawn anew for each."""
    settings = model_to_dict(draft, exclude=["seed", "created_at", "earlier_count"])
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
    copied = (
        *PLAIN_SETTINGS,
        *RESPONSE,
        *RECIPE,
        "description",
        "response_name",
        "response_unit",
        "pivot",
        "split_by",
    )
    return {
        **{name: getattr(source, name) for name in copied if name != "seed"},
        "name": f"Copy of {source.name}"[:200],
        "project": source.project.slug,
        "factors": factor_table([vars(factor) for factor in source.factor_list]),
        "variables": variable_rows(source),
        "partial": "yes" if source.strategy == "pivot_partition" else "no",
        "waits": "no" if source.strategy == "fixed_design" else "yes",
        "ranges": "\n".join(
            f"{name}: {exact(low)} to {exact(high)}" for name, (low, high) in source.ranges.items()
        ),
    }
