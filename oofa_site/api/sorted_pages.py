"""Paging through experiments that are sorted by something other than their id.

`next` holds the last row's id and its value, so a page goes on from the same place even if that row has since changed.
"""

from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from oofa_site.api.base import View
from oofa_site.inputs import fields
from oofa_site.turns import MANY_ROWS, take_turn
from runs.history.listing import ANSWERS, sort_experiments, sorted_after
from runs.queries import experiments_of

TEXT = serializers.CharField(allow_blank=True, trim_whitespace=False)
KEYS: dict[str, serializers.Field] = {
    "name": TEXT,
    "created_by": TEXT,
    "created_at": fields.Time(),
    "last_activity": fields.Time(),
    "gain": serializers.FloatField(),
    "answer": serializers.IntegerField(min_value=0, max_value=len(ANSWERS)),
}
"""How each ordering's value is written into a link, and read from it."""


def sorted_page(
    view: View, experiments: QuerySet, query: dict[str, Any], render: Callable[[Any], Iterable[Any]]
) -> Response:
    """Reply with one page of the experiments, in the query's `ordering`."""
    ordering, limit = query["ordering"], query["limit"]
    field, rows = KEYS[ordering.removeprefix("-")], sort_experiments(experiments, ordering)
    if "after" in query:
        rows = sorted_after(rows, ordering, _last_key(view, query, field), query["after"])
    keys = list(rows.values_list("pk", "sort_key")[: limit + 1])  # type: ignore[misc]
    if len(keys) > MANY_ROWS + 1:
        take_turn(view.request, long=False)
    ids, next_url = [pk for pk, _ in keys[:limit]], None
    if len(keys) > limit:
        next_url = replace_query_param(view.request.build_absolute_uri(), "after", ids[-1])
        next_url = replace_query_param(next_url, "after_key", field.to_representation(keys[limit - 1][1]))
    found = {one.pk: one for one in experiments.filter(pk__in=ids)}
    return Response({"next": next_url, "results": list(render([found[pk] for pk in ids if pk in found]))})


def _last_key(view: View, query: dict[str, Any], field: serializers.Field) -> Any:
    """Return the value at which the previous page ended: the one given, or else that of the experiment `after`."""
    if "after_key" in query:
        try:
            return field.run_validation(query["after_key"])
        except serializers.ValidationError as error:
            raise serializers.ValidationError({"after_key": error.detail}) from None
    last = sort_experiments(experiments_of(view.user).filter(pk=query["after"]), query["ordering"])
    for key in last.values_list("sort_key", flat=True):  # type: ignore[misc]
        return key
    raise serializers.ValidationError({"after": f"There is no experiment {query['after']} in your projects."})
