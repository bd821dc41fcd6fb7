"""What is waiting to be run, and the list of experiments."""

from typing import Any

from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse

from accounts.access import projects_of
from accounts.models import Role
from designs.models import Experiment
from oofa_site.pages.forms.finding import SearchForm
from oofa_site.pages.overview.key_numbers import estimate
from oofa_site.pages.overview.own_runs import beyond_limits
from oofa_site.pages.overview.verdict import judge, stored_evidence
from oofa_site.pages.views.base import Page
from oofa_site.pages.wording.estimates import measures_by_id
from oofa_site.pages.wording.recipes import listed
from runs.queries import filter_experiments, visible_experiments, waiting_experiments

WAITING_SHOWN = 6
PAGE_SIZE = 20


class Home(Page):
    template = "pages/home.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        in_use = Exists(Experiment.objects.filter(project=OuterRef("pk")))
        projects = list(projects_of(self.user).annotate(in_use=in_use).order_by("name").values())
        led = [project for project in projects if project["role"] == Role.PI]
        form = SearchForm(request.GET)
        form.full_clean()
        is_filtered = any(form.cleaned_data.values())

        # Only ids are sorted and paged, since whole rows are wide. A search is listed in one go: counting
        # its matches and then fetching a page of them would read every description twice.
        visible = visible_experiments(self.user)
        found = filter_experiments(visible, **form.cleaned_data).order_by("-pk").values_list("pk", flat=True)
        page = self.paginate(list(found) if is_filtered else found, PAGE_SIZE)
        waiting = [] if is_filtered or page.has_previous() else self._waiting()
        rows = visible.in_bulk([*page, *waiting])
        return self.render(
            form=form,
            projects=projects,
            empty_projects=[project for project in led if not project["in_use"]],
            is_pi=bool(led),
            benches=[project["id"] for project in projects if project["role"] != Role.VIEWER],
            is_filtered=is_filtered,
            waiting=[rows[pk] for pk in waiting[:WAITING_SHOWN]],
            more_waiting=len(waiting) > WAITING_SHOWN,
            page=page,
            listed=_with_results([rows[pk] for pk in page]),
        )

    def _waiting(self) -> list[int]:
        """Return the ids of experiments with pending runs: one more than is shown, to tell if there are more."""
        pending = waiting_experiments(self.user).order_by("-state__changed_at")
        return list(pending.values_list("pk", flat=True)[: WAITING_SHOWN + 1])


def _with_results(experiments: list[Experiment]) -> list[dict[str, Any]]:
    evidence, measures = stored_evidence(experiments), measures_by_id(experiments)
    return [
        {
            "experiment": one,
            "verdict": judge(one, evidence.get(one.pk)),
            "figure": one.state.result and estimate(measures[one.pk].main, one.state.result),
            "beyond_limits": one.state.result and beyond_limits(one.state.result),
            "values": one.state.result and listed(one, one.state.result["variables"]),
        }
        for one in experiments
    ]
