"""The factors that a user's experiments have used. Nothing here fits a model, or reads beyond the user's projects."""

from typing import Any

from django.db.models import BooleanField, Count, ExpressionWrapper, F, Min, Q, QuerySet
from django.db.models.functions import Coalesce

from accounts.models import User
from designs.models import Experiment
from runs.history.claims import Aim, Use
from runs.history.keys import search_words, short_key
from runs.history.listing import ANALYSED
from runs.models import FactorName
from runs.queries import project_ids

COUNTS = {
    "experiments": Count("pk", filter=Q(experiment__simulated=False)),
    "examples": Count("pk", filter=Q(experiment__simulated=True)),
}
MOST_COMPARED = 500
"""A factor's findings come from at most so many experiments, which keeps its page quick."""


def visible_names(user: User) -> QuerySet[FactorName]:
    return FactorName.objects.filter(experiment__project__in=project_ids(user))


def factor_index(user: User, search: str = "") -> QuerySet[Any]:
    """Return each factor's `spelling` and how many `experiments` and simulated `examples` use it, most first.

    A search looks at former names too, but a name that no factor has any longer is not listed.
    """
    names, is_current = visible_names(user), Q(name=F("current"))
    if words := search_words(search):
        found = names.filter(*(Q(text__contains=word) for word in words))
        names = names.filter(key__in=found.values("key"))
    counted: Any = names.values("key").annotate(
        spelling=Min("name", filter=is_current),
        **COUNTS,
    )
    listed: QuerySet[Any] = counted.filter(spelling__isnull=False).order_by("-experiments", "key")
    return listed


def count_uses(user: User, name: str) -> dict[str, int]:
    """Return how many real `experiments` and simulated `examples` have or had a factor of this name."""
    return visible_names(user).filter(key=short_key(name)).aggregate(**COUNTS)


def uses_of(user: User, name: str) -> list[Use]:
    """Return up to `MOST_COMPARED` experiments that have or had this factor: real ones first, and the newest first."""
    names = visible_names(user).filter(key=short_key(name)).order_by("experiment__simulated", "-experiment")
    called = dict(names.values_list("experiment", "current")[:MOST_COMPARED])
    rows: QuerySet[Any] = Experiment.objects.filter(pk__in=called)
    rows = rows.annotate(
        is_analysed=Coalesce(ExpressionWrapper(ANALYSED, BooleanField()), False),
    )
    columns = (
        *("pk", "name", "simulated", "archived", "earlier_count", "shape", "other_responses"),
        *("response_name", "response_unit", "response_kind", "goal", "target"),
        *("state__measured", "state__best", "is_analysed", "digest__verdict", "digest__findings"),
    )
    return [
        _use(row, called[row.pk])
        for row in rows.order_by("simulated", "-pk").values_list(*columns, named=True)
    ]


def _use(row: Any, factor: str) -> Use:
    findings = row.digest__findings if row.is_analysed else None
    has_other_leader = bool(findings and findings["leader"] and not _leads(findings["leader"], row))
    target = () if row.target is None else (row.target,)
    return Use(
        id=row.pk,
        name=row.name,
        factor=factor,
        simulated=row.simulated,
        archived=row.archived,
        has_earlier_runs=row.earlier_count > 0,
        measured=row.state__measured,
        aim=Aim(row.response_name, row.goal, target, row.response_unit, row.response_kind),
        others=row.other_responses,
        verdict=row.digest__verdict,
        findings=None if has_other_leader else findings,
        has_other_leader=has_other_leader,
    )


def _leads(leader: dict[str, Any], row: Any) -> bool:
    """Return what `runs.services.analysis.explains` would, without loading the experiment."""
    result = row.state__best
    if not result:
        return False
    if result["interval"] is not None and result["chance_better"] is not None:
        return True
    is_same_order = _SHAPES[row.shape].is_same_order(leader["order"], result["order"])
    return is_same_order and leader["variables"] == result.get("variables", {})


_SHAPES = {shape: Experiment(shape=shape) for shape in ("path", "cycle")}
