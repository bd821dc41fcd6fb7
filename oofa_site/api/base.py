"""What every API view shares: strict input, paging and idempotency."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, cast

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from accounts.models import User
from designs.models import Experiment
from designs.planning import ProblemError
from oofa_site.api import idempotency
from oofa_site.turns import MANY_ROWS, experiment_in_turn, take_turn
from runs.errors import NotYet
from runs.queries import visible_experiments, was_renamed


class View(APIView):
    computes_first = False
    """Whether `post` does slow work, during which it must hold no lock. It then calls `begin_writing` itself."""
    _read: tuple[int, dict[str, str]] | None = None
    """The id of the request's experiment, and its former names at that moment."""

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        # Wrapped here, after authentication, so that no view can forget it.
        if post := getattr(self, "post", None):
            self._attempt = idempotency.Attempt(request)
            vars(self)["post"] = lambda request, **route: self._attempt.answer(
                partial(post, request, **route), computes_first=self.computes_first
            )

    def begin_writing(self) -> None:
        """Start the transaction in which the request's effect and its Idempotency-Key are committed together."""
        self._attempt.begin_writing()

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def experiment(self, id: int) -> Experiment:
        experiment = get_object_or_404(visible_experiments(self.user), pk=id)
        self._read = id, experiment.former_names
        return experiment

    def experiment_in_turn(self, id: int, *, is_brief: bool = False) -> Experiment:
        """Return the experiment once it is this request's turn to go through all of its runs."""
        read = partial(self.experiment, id)
        return experiment_in_turn(self.request, read(), read, is_brief=is_brief)

    def handle_exception(self, error: Exception) -> Response:
        if isinstance(error, KeyError | ProblemError) and self._read and was_renamed(*self._read):
            error = NotYet("A factor has just been renamed.")
        return super().handle_exception(error)

    def body(self, serializer: type[Serializer]) -> dict[str, Any]:
        return _validated(serializer(data=self.request.data))

    def query(self, serializer: type[Serializer]) -> dict[str, Any]:
        return _validated(serializer(data=self.request.query_params.dict()))

    def page(
        self,
        rows: QuerySet,
        query: dict[str, Any],
        render: Callable[[Any], Iterable[Any]],
        *,
        newest_first: bool = False,
    ) -> Response:
        """Reply with one page of a list. It pages by id, so that rows added meanwhile shift nothing."""
        if "after" in query:
            rows = rows.filter(**{"pk__lt" if newest_first else "pk__gt": query["after"]})
        rows = rows.order_by("-pk" if newest_first else "pk")
        # The ids first: SQLite would otherwise join and sort every whole row to keep a few.
        ids = list(rows.values_list("pk", flat=True)[: query["limit"] + 1])
        if len(ids) > MANY_ROWS + 1:
            take_turn(self.request, long=False)
        found = list(rows.filter(pk__in=ids))
        shown = found[: query["limit"]]
        more = len(found) > len(shown)
        next_url = (
            replace_query_param(self.request.build_absolute_uri(), "after", shown[-1].pk) if more else None
        )
        return Response({"next": next_url, "results": list(render(shown))})


def each(serializer: type[Serializer]) -> Callable[[Any], Iterable[Any]]:
    return lambda rows: serializer(rows, many=True).data


def _validated(serializer: Serializer) -> dict[str, Any]:
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
