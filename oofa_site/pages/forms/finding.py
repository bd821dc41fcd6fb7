"""Finding experiments, and sorting and filtering their runs. What cannot be read is left out, not refused."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import QueryDict
from django.utils import timezone

from designs.models import Experiment
from oofa_site.pages.wording import labels
from runs.models import Run

BREAKING = "breaking"
ORDERINGS = {
    "": "Newest first",
    "created_at": "Oldest first",
    "-last_activity": "Latest activity first",
    "last_activity": "Longest idle first",
    "-gain": "Largest assured gain first",
    "gain": "Smallest assured gain first",
    "-answer": "Effect found first",
    "answer": "No result first",
    "name": "Name, A to Z",
    "-name": "Name, Z to A",
    "created_by": "Owner, A to Z",
    "-created_by": "Owner, Z to A",
}
ANSWERS = {
    "": "Any answer",
    "effect": "An effect was found",
    "no_effect": "No effect was found",
    "open": "Open or unchecked",
    "none": "No result yet",
}
GAINS = {"": "Any gain", "clear": "Clearly beats its baseline", "unclear": "No clear gain"}
DAYS = {"": "At any time", "7": "In the last week", "30": "In the last 30 days", "365": "In the last year"}
FURTHER_FILTERS = ("factor", "created_by", "answer", "gain", "days")


class SearchForm(forms.Form):
    search = forms.CharField(required=False, max_length=200)
    status = forms.ChoiceField(required=False, choices=[("active", "Active"), ("finished", "Finished")])
    project = forms.SlugField(required=False)
    archived = forms.BooleanField(required=False)
    factor = forms.CharField(required=False, max_length=200)
    created_by = forms.CharField(required=False, max_length=200)
    answer = forms.ChoiceField(required=False, choices=ANSWERS)
    gain = forms.ChoiceField(required=False, choices=GAINS)
    days = forms.TypedChoiceField(required=False, choices=DAYS, coerce=int)
    ordering = forms.ChoiceField(required=False, choices=ORDERINGS)

    @property
    def filters(self) -> dict[str, Any]:
        """The arguments for `filter_experiments`."""
        asked = {name: value for name, value in self.cleaned_data.items() if value and name != "ordering"}
        if days := asked.pop("days", None):
            asked["changed_since"] = timezone.now() - timedelta(days=days)
        return asked

    @property
    def is_unfolded(self) -> bool:
        return any(self.cleaned_data.get(name) for name in (*FURTHER_FILTERS, "ordering"))

    @property
    def selects(self) -> list[tuple[str, str, dict[str, str], str]]:
        """The name, label, options and chosen option of each list."""
        lists = (
            ("answer", "Answer", ANSWERS),
            ("gain", "Gain", GAINS),
            ("days", "Last activity", DAYS),
            ("ordering", "Sort", ORDERINGS),
        )
        return [(*one, str(self.cleaned_data.get(one[0], ""))) for one in lists]


class FactorsForm(forms.Form):
    search = forms.CharField(required=False, max_length=200)
    name = forms.CharField(required=False, max_length=200)


@dataclass(frozen=True)
class Column:
    label: str
    value: Callable[[Run], Any]
    """It gives None for a run that has no value in this column."""

    def sorted(self, runs: Iterable[Run], *, descending: bool) -> list[Run]:
        """Sort runs by this column, with those that have no value last."""
        known = sorted(
            (run for run in runs if self.value(run) is not None), key=self.value, reverse=descending
        )
        return known + [run for run in runs if self.value(run) is None]


class RunsForm(forms.Form):
    search = forms.CharField(required=False, max_length=200)
    status = forms.ChoiceField(required=False)
    earlier = forms.ChoiceField(required=False)
    later = forms.ChoiceField(required=False)
    sort = forms.ChoiceField(required=False)

    def __init__(self, experiment: Experiment, data: QueryDict) -> None:
        super().__init__(data)
        self.columns = _columns(experiment)
        statuses = {"": "Any status", **labels.STATUSES}
        if experiment.constraints or experiment.variables or experiment.is_flexible:
            statuses[BREAKING] = "Outside the present constraints"
        factors = {"": "Any factor", **{name: name for name in experiment.positions}}
        sorts = {"": "Newest first", "number": "Oldest first"}
        for key, column in self.columns.items():
            sorts |= {f"-{key}": f"{column.label}, highest first", key: f"{column.label}, lowest first"}
        for name, choices in {
            "status": statuses,
            "earlier": factors,
            "later": factors,
            "sort": sorts,
        }.items():
            self.fields[name].choices = list(choices.items())  # type: ignore[attr-defined]
        self.full_clean()

    @property
    def is_filtered(self) -> bool:
        return any(value for name, value in self.cleaned_data.items() if name != "sort")

    def apply(self, runs: QuerySet[Run]) -> QuerySet[Run] | list[Run]:
        """Filter and sort the runs. The database does what it can, so that the plain list reads only its own page."""
        search, status, earlier, later, sort = (self.cleaned_data.get(name, "") for name in self.fields)
        runs = runs.order_by("number" if sort == "number" else "-number")
        if status and status != BREAKING:
            runs = runs.filter(status=status)
        for word in search.split()[:10]:
            texts = ("note", "block", "external_id", "recorded_by__username")
            runs = runs.filter(Q(*((f"{text}__icontains", word) for text in texts), _connector=Q.OR))
        found: QuerySet[Run] | list[Run] = runs
        if status == BREAKING:
            found = [run for run in found if run.breaks]
        if earlier or later:
            found = [run for run in found if _comes_before(run.steps, earlier, later)]
        column = self.columns.get(sort.removeprefix("-"))
        return column.sorted(found, descending=sort.startswith("-")) if column else found


def _columns(experiment: Experiment) -> dict[str, Column]:
    def other(name: str) -> Column:
        return Column(name, lambda run: run.others.get(name, {}).get("value"))

    def variable(name: str) -> Column:
        def counted(run: Run) -> tuple[bool, Any] | None:
            if name not in run.variables:
                return None
            value = experiment.counted(run.variables)[name]
            return isinstance(value, str), value  # levels may mix numbers and words

        return Column(name, counted)

    return {
        "response": Column(experiment.response_name, lambda run: run.value),
        **{f"other:{one.name}": other(one.name) for one in experiment.other_responses},
        **{f"variable:{one.name}": variable(one.name) for one in experiment.variables},
    }


def _comes_before(steps: list[list[str]], earlier: str, later: str) -> bool:
    """Return whether one factor is in an earlier step than another. A blank name stands for any factor."""
    places = {name: place for place, step in enumerate(steps) for name in step}
    if not {earlier, later} - {""} <= places.keys():
        return False
    return places.get(earlier, 0) < places.get(later, len(steps) - 1)
