"""Filtering and sorting experiments, for the home page and the API alike."""

from datetime import datetime
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Value, When
from django.db.models.functions import Coalesce, Lower

from accounts.models import User
from designs import planning
from designs.models import Experiment
from runs.history.keys import LARGEST_SHARE, search_words, short_key
from runs.models import FactorName, SearchEntry
from runs.queries import experiments_of

FINISHED = Q(state__stopped=True) | Q(state__waiting_since=None) & ~Q(state__planned_basis="in_progress")
"""`ExperimentState.status`, as a filter on experiments."""
ANALYSED = Q(
    state__waiting_since=None, digest__revision=F("state__revision"), digest__planner_version=planning.VERSION
)
"""The experiments whose result and stored analysis both know of the last change."""
ANSWERS = ("none", "open", "no_effect", "effect")
"""No result; a leader whose lead is unchecked or may be chance; no effect found; an effect found."""
ANSWER = Case(
    When(state__best__isnull=True, then=ANSWERS.index("none")),
    When(ANALYSED & Q(digest__verdict="effect"), then=ANSWERS.index("effect")),
    When(ANALYSED & Q(digest__verdict="no_effect"), then=ANSWERS.index("no_effect")),
    default=ANSWERS.index("open"),
)
GAINS = {
    "clear": Q(state__assured_gain__gt=0),
    "unclear": Q(state__assured_gain__lte=0) | Q(state__assured_gain=None),
}
SORT_KEYS: dict[str, Any] = {
    "name": F("search_entry__name"),
    "created_at": F("created_at"),
    "last_activity": F("state__changed_at"),
    "created_by": Lower("created_by__username"),
    "gain": F("state__assured_gain"),
    "answer": ANSWER,
}
ORDERINGS = [sign + name for name in SORT_KEYS for sign in ("", "-")]


def filter_experiments(
    experiments: QuerySet[Experiment],
    *,
    status: str = "",
    project: str = "",
    strategy: str = "",
    external_id: str = "",
    changed_since: datetime | None = None,
    created_by: str = "",
    created_after: datetime | None = None,
    created_before: datetime | None = None,
    search: str = "",
    factor: str = "",
    answer: str = "",
    gain: str = "",
    archived: bool = False,
) -> QuerySet[Experiment]:
    """Return the experiments that meet every condition which is given."""
    lookups = {
        "project__slug": project,
        "strategy": strategy,
        "external_id": external_id,
        "state__changed_at__gte": changed_since,
        "created_by__username": created_by,
        "created_at__gte": created_after,
        "created_at__lt": created_before,
    }
    asked = {lookup: value for lookup, value in lookups.items() if value}
    experiments = experiments.filter(GAINS.get(gain, Q()), archived=archived, **asked)
    if words := [Q(text__contains=word) for word in search_words(search)]:
        # As a subquery, so that the database reads the narrow table first, and then only the matching experiments.
        experiments = experiments.filter(pk__in=SearchEntry.objects.filter(*words).values("pk"))
    if status:
        experiments = experiments.filter(FINISHED if status == "finished" else ~FINISHED)
    if factor:
        uses = FactorName.objects.filter(key=short_key(factor))
        experiments = experiments.filter(pk__in=uses.values("experiment"))
    if answer:
        experiments = experiments.alias(answer=ANSWER).filter(answer=ANSWERS.index(answer))
    return experiments


def owners(user: User) -> list[str]:
    """Return the usernames of those who created the experiments that the user can read."""
    creators = User.objects.filter(Exists(experiments_of(user).filter(created_by=OuterRef("pk"))))
    return list(creators.order_by(Lower("username")).values_list("username", flat=True))


def sort_experiments(experiments: QuerySet[Experiment], ordering: str) -> QuerySet[Experiment]:
    """Sort by one of `ORDERINGS`, whose value each experiment gets as `sort_key`. Ties go newest first."""
    name, is_descending = ordering.removeprefix("-"), ordering.startswith("-")
    key = SORT_KEYS[name]
    if name == "gain":  # Experiments without one come last, whichever the direction.
        key = Coalesce(key, Value((-2 if is_descending else 2) * LARGEST_SHARE))
    return experiments.annotate(sort_key=key).order_by("-sort_key" if is_descending else "sort_key", "-pk")


def sorted_after(experiments: QuerySet[Experiment], ordering: str, key: Any, id: int) -> QuerySet[Experiment]:
    """Return those of the sorted experiments that come after the one with this `sort_key` and id."""
    beyond = "sort_key__lt" if ordering.startswith("-") else "sort_key__gt"
    return experiments.filter(Q((beyond, key)) | Q(sort_key=key, pk__lt=id))
