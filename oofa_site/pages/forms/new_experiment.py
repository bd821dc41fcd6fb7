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
from designs.experiment_settings import SETTINGS
from designs.models import Experiment
from designs.planning.problem import MAX_BATCH, MAX_EARLIER
from oofa_site.inputs.experiments import ExperimentInput
from oofa_site.pages.forms.base import (
    radio_field,
    read_number,
    text_field,
    validated,
)
from oofa_site.pages.forms.experiments import SettingsForm, shown_settings
from oofa_site.pages.forms.from_settings import radio_setting
from oofa_site.pages.wording.formatting import count, exact
from runs.queries import experiments_of, sources_of
from runs.services.earlier_experiments import Suggestion, draft_with_sources

NOT_COPIED = ("seed", "external_id", "learn_from")


class NewExperimentForm(SettingsForm):
    setting_names = list(SETTINGS)

    project = forms.ChoiceField(label="Project")
    factors = text_field(
        "Factors",
        "The 3 to 50 things to put in order, one on each line.",
        rows=6,
    )
    learn_from = forms.TypedMultipleChoiceField(
        label=SETTINGS["learn_from"].verbose_name,
        help_text="Earlier runs guide the search as far as they prove relevant, through the factors whose names "
        "match. You may add or drop factors. The runs cost no budget.",
        coerce=int,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    partial = radio_field(
        "Can a part of the steps be run and measured alone?",
        {"no": "No, or not sure: every run is a whole recipe", "yes": "Yes, and the parts add up"},
        "The legs of a route can. A recipe with half of its reagents cannot.",
    )
    waits = radio_field(
        "Can you see some responses before you start the next runs?",
        {"yes": "Yes: learn as we go, which takes fewer runs", "no": "No: plan all the runs now"},
        "If all are planned now, a blank “Runs at a time” means all of them.",
    )
    shape = radio_setting("shape", initial="path")
    ranges = text_field(SETTINGS["ranges"].verbose_name, "One on each line, as in “temperature: 0 to 100”.")

    def __init__(
        self,
        user: User,
        projects: Sequence[Project],
        data: QueryDict | None = None,
        source: Experiment | None = None,
    ) -> None:
        known = [one for one in (source, *sources_of(user, source)) if one.state.measured] if source else []
        initial = {
            "seed": secrets.randbelow(10**6),
            "whole_batches": True,
            **(_settings_of(source) if source else {}),
        }
        ticked = [one.pk for one in known if not one.simulated][:MAX_EARLIER]
        super().__init__(data, initial={**initial, "learn_from": ticked})
        self.keep_untouched_rows()
        self.user, self.projects = user, {project.slug: project for project in projects}
        self._offer("project", {project.slug: project.name for project in projects})
        self._sources = {
            one.pk: f"Learn from “{one}” ({count(one.state.measured, 'run')})"
            for one in (*known, *self._ticked_sources())
        }
        self._offer("learn_from", self._sources)
        self.fields["max_runs"].help_text = "Blank: sized to the problem."
        self.fields["batch_size"].help_text = f"Up to {MAX_BATCH}."
        self.fields["batch_size"].widget.attrs["placeholder"] = "1"  # by which settings.css sees a blank

    @property
    def expert_rows(self) -> list[tuple[forms.BoundField, str]]:
        """Each of the further settings, with the one phase of planning that uses it. settings.css hides it by that."""
        return [(field, SETTINGS[field.name].only_in) for field in self.expert_fields]

    @property
    def has_other_method(self) -> bool:
        """Whether the questions about the method have an error or an unusual answer, and so are unfolded."""
        return any(self[name].value() != self.fields[name].initial for name in ("partial", "waits"))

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
        """Return the experiment that a valid form describes, without storing it."""
        fields = self.cleaned_data
        body = {**self.body([factor["name"] for factor in factors]), "factors": list(factors)}
        # The box is ticked from the start, but means nothing for one run at a time.
        is_single = fields["batch_size"] == 1 or (fields["batch_size"] is None and fields["waits"] == "yes")
        if is_single and not any(variable["per_batch"] for variable in body["variables"]):
            body["whole_batches"] = False
        # Where parts of an order can be run, the default is the schedule, unless other settings rule it out.
        if fields["waits"] == "no":
            body["strategy"] = "fixed_design"
        elif fields["partial"] == "no":
            body["strategy"] = "adaptive"
        draft = draft_with_sources(
            self.user, self.projects[fields["project"]], **validated(ExperimentInput, body)
        )
        if draft.strategy == "fixed_design" and fields["batch_size"] is None:
            draft.batch_size = min(MAX_BATCH, draft.max_runs)
        return draft

    def suggest(self, suggestions: Sequence[Suggestion]) -> list[Suggestion]:
        """Offer these experiments to learn from as well, unticked. Return those that were not on offer yet."""
        new = [one for one in suggestions if one.id not in self._sources]
        for one in new:
            facts = f"{count(one.runs, 'run')}, {one.shared_factors} factors in common"
            self._sources[one.id] = f"Learn from “{one.name}” ({facts})"
        self._offer("learn_from", self._sources)
        return new

    def _ticked_sources(self) -> list[Experiment]:
        """Return the experiments that were ticked after an earlier preview, as far as the user may read them."""
        ticked = map(str, self["learn_from"].data or ()) if self.is_bound else ()
        ids = [int(pk) for pk in ticked if pk.isdecimal() and len(pk) < 19]
        return list(experiments_of(self.user).filter(pk__in=ids[:100]).select_related("state"))

    def _offer(self, name: str, choices: Mapping[Any, str]) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = list(choices.items())


def fingerprint(draft: Experiment) -> str:
    """Return a hash of all that a draft asks for, apart from its seed, which is drawn anew if it is left blank."""
    settings = {**draft.stored_settings(), "seed": None, "project": draft.project_id}
    factors = [model_to_dict(factor) for factor in draft.factor_list]
    return hashlib.sha256(json.dumps([settings, factors], sort_keys=True).encode()).hexdigest()


def factor_table(factors: Sequence[Mapping[str, Any]]) -> str:
    """Return text that `runs.files.read_factors` reads back as these factors, whatever their names hold."""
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
    return {
        **{name: value for name, value in source.stored_settings().items() if name not in NOT_COPIED},
        "name": f"Copy of {source.name}"[:200],
        "project": source.project.slug,
        "factors": factor_table([vars(factor) for factor in source.factor_list]),
        **shown_settings(source),
        "whole_batches": source.whole_batches or source.batch_size == 1,
        "partial": "yes" if source.strategy == "pivot_partition" else "no",
        "waits": "no" if source.strategy == "fixed_design" else "yes",
        "ranges": "\n".join(
            f"{name}: {exact(low)} to {exact(high)}" for name, (low, high) in source.ranges.items()
        ),
    }
