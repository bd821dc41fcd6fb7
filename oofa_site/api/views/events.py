from typing import Any

from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.access import projects_of, require
from accounts.models import Role
from oofa_site.api.base import View
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers.integration import EventQuery, EventSerializer, FeedQuery, FeedSerializer
from runs.models import Event
from runs.queries import project_ids


def _events(view: View, query: dict[str, Any], **scope: object) -> Response:
    filters = {name: query[name] for name in ("type", "project__slug") if name in query}
    events = Event.objects.described().filter(**scope, **filters)
    return view.page(events, query, lambda shown: map(Event.describe, shown))


class Feed(View):
    @route("follow_events", {200: FeedSerializer}, query=FeedQuery)
    def get(self, request: Request) -> Response:
        """The events of all your experiments, oldest first. A client that follows `cursor` sees each once."""
        query = self.query(FeedQuery)
        page = _events(self, query, project__in=project_ids(self.user), experiment__isnull=False)
        shown = page.data["results"]
        page.data["cursor"] = str(shown[-1]["id"] if shown else query.get("after", 0))
        return page


class ExperimentEvents(View):
    @route("list_experiment_events", {200: page_of(EventSerializer)}, query=EventQuery)
    def get(self, request: Request, id: int) -> Response:
        """The audit trail, oldest first."""
        experiment = self.experiment(id)
        return _events(self, self.query(EventQuery), experiment=experiment)


class ProjectEvents(View):
    @route("list_project_events", {200: page_of(EventSerializer)}, query=EventQuery)
    def get(self, request: Request, slug: str) -> Response:
        """For a PI: the changes to members and webhooks."""
        project = get_object_or_404(projects_of(self.user), slug=slug)
        require(self.user, project.pk, Role.PI)
        return _events(self, self.query(EventQuery), project=project, experiment=None)
