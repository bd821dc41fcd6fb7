"""The routes for reading the audit trail."""

from typing import Any

from django.db.models import Q
from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.access import projects_of, require
from accounts.models import Role
from oofa_site.api.base import View
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers.integration import EventQuery, EventSerializer, FeedQuery, FeedSerializer
from runs.models.events import Event, EventQuerySet


def _matching(query: dict[str, Any], **scope: object) -> EventQuerySet:
    return Event.objects.filter(**scope, **({"type": query["type"]} if "type" in query else {}))


def _page(view: View, events: EventQuerySet, query: dict[str, Any]) -> Response:
    return view.page(events.described(), query, lambda shown: map(Event.describe, shown))


class Feed(View):
    @route("follow_events", {200: FeedSerializer}, query=FeedQuery)
    def get(self, request: Request) -> Response:
        """The events of all your experiments, oldest first. A client that follows `cursor` sees each once."""
        query = self.query(FeedQuery)
        projects = projects_of(self.user)
        if "project" in query:
            projects = projects.filter(slug=query["project"])
        later = _matching(query, experiment__isnull=False, pk__gt=query.get("after", 0)).order_by("pk")
        # One walk along the index for each project, however many events lie behind or belong to others.
        heads = Q(pk__in=[])
        for project in projects:
            heads |= Q(pk__in=later.filter(project=project).values("pk")[: query["limit"] + 1])
        page = _page(self, Event.objects.filter(heads), query)
        shown = page.data["results"]
        page.data["cursor"] = str(shown[-1]["id"] if shown else query.get("after", 0))
        return page


class ExperimentEvents(View):
    @route("list_experiment_events", {200: page_of(EventSerializer)}, query=EventQuery)
    def get(self, request: Request, id: int) -> Response:
        """The audit trail, oldest first."""
        experiment, query = self.experiment(id), self.query(EventQuery)
        return _page(self, _matching(query, experiment=experiment), query)


class ProjectEvents(View):
    @route("list_project_events", {200: page_of(EventSerializer)}, query=EventQuery)
    def get(self, request: Request, slug: str) -> Response:
        """For a PI: the changes to members and webhooks."""
        project = get_object_or_404(projects_of(self.user), slug=slug)
        require(self.user, project.pk, Role.PI)
        query = self.query(EventQuery)
        return _page(self, _matching(query, project=project, experiment=None), query)
