"""What every page does first: ask who is there, find the object, and check the role."""

from typing import Any, cast

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.paginator import Page as Slice
from django.core.paginator import Paginator
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.cache import add_never_cache_headers
from django.utils.functional import cached_property
from django.views import View

from accounts.access import projects_of, require
from accounts.models import Project, Role, User
from designs.models import Experiment
from designs.planning import ProblemError
from designs.planning.fixed import over_budget
from oofa_site.turns import experiment_in_turn
from runs.models import Plate, Run
from runs.queries import visible_experiments, visible_runs, waiting_confirmation, was_renamed

SCRIPT_HEADER = "X-Page-Script"
"""Sent by save_responses.js, which must tell a finished save from a redirect to sign in."""


class Page(View):
    template: str

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not request.user.is_authenticated:
            return redirect_to_login(
                request.get_full_path() if hasattr(self, "get") else reverse("pages:home")
            )
        self.admit()
        response = super().dispatch(request)
        add_never_cache_headers(response)
        return response

    def admit(self) -> None:
        """Raise `Http404` or `PermissionDenied`, before any form is read."""

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def render(self, **context: Any) -> HttpResponse:
        return render(self.request, self.template, {"view": self, **context})

    def done(self, message: str, route: str, *args: Any) -> HttpResponse:
        if message:
            messages.success(self.request, message)
        if SCRIPT_HEADER in self.request.headers:
            return HttpResponse(status=204, headers={"Location": reverse(route, args=args)})
        return redirect(route, *args)

    def paginate(self, rows: QuerySet | list[Any], size: int) -> Slice:
        return Paginator(rows, size).get_page(self.request.GET.get("page"))


class MemberPage(Page):
    """A page within one project."""

    needs = Role.VIEWER
    role: Role

    @property
    def project_id(self) -> int:
        raise NotImplementedError

    def admit(self) -> None:
        self.role = require(self.user, self.project_id, self.needs)

    @property
    def is_pi(self) -> bool:
        return self.role == Role.PI

    @property
    def may_log(self) -> bool:
        return self.role.includes(Role.TECHNICIAN)


class ProjectPage(MemberPage):
    @cached_property
    def project(self) -> Project:
        return get_object_or_404(projects_of(self.user), slug=self.kwargs["slug"])

    @property
    def project_id(self) -> int:
        return self.project.pk


class ExperimentPage(MemberPage):
    tab = ""
    former_names: dict[str, str] | None = None

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *args, **kwargs)
        except (KeyError, ProblemError):
            known = self.former_names
            if request.method == "GET" and known is not None and was_renamed(self.experiment.pk, known):
                return redirect(request.get_full_path())
            raise

    def admit(self) -> None:
        super().admit()
        self.former_names = self.experiment.former_names

    def wait_for_turn(self, *, is_brief: bool = False, has_large_file: bool = False) -> None:
        """Wait until it is this request's turn to go through all of the experiment's runs."""
        experiment_in_turn(
            self.request, self.experiment, self._read_again, is_brief=is_brief, has_large_file=has_large_file
        )

    def _read_again(self) -> Experiment:
        del self.experiment
        self.admit()
        return self.experiment

    @cached_property
    def experiment(self) -> Experiment:
        has_plates = Exists(Plate.objects.filter(experiment=OuterRef("pk")))
        experiments = visible_experiments(self.user).annotate(has_plates=has_plates)
        return get_object_or_404(experiments, pk=self.kwargs["id"])

    @property
    def has_plates(self) -> bool:
        """Whether to show the tab for plates. Most pages learn that with the experiment, and need no query."""
        known: bool | None = getattr(self.experiment, "has_plates", None)
        return self.experiment.plates.exists() if known is None else known

    @property
    def project_id(self) -> int:
        return self.experiment.project_id

    @property
    def may_log(self) -> bool:
        return super().may_log and not self.experiment.archived

    @property
    def may_steer(self) -> bool:
        return self.is_pi and not self.experiment.archived

    @property
    def over_budget(self) -> bool:
        experiment, state = self.experiment, self.experiment.state
        if experiment.strategy != "fixed_design" or waiting_confirmation(experiment):
            return False
        return over_budget(experiment.problem(), state.measured, state.pending)

    def render(self, **context: Any) -> HttpResponse:
        return super().render(experiment=self.experiment, state=self.experiment.state, **context)


class RunPage(ExperimentPage):
    tab = "runs"

    @cached_property
    def run(self) -> Run:
        return get_object_or_404(visible_runs(self.user), pk=self.kwargs["id"])

    @cached_property
    def experiment(self) -> Experiment:
        return self.run.experiment

    def render(self, **context: Any) -> HttpResponse:
        return super().render(run=self.run, **context)

    @property
    def way_back(self) -> tuple[str, int]:
        """The route and id to return to: the bench for those who came from there, and otherwise the run."""
        if self.request.GET.get("from") == "bench":
            return "pages:bench", self.experiment.pk
        return "pages:run", self.run.pk

    @property
    def back_url(self) -> str:
        route, id = self.way_back
        return reverse(route, args=[id])
