"""What is waiting to be run, and the list of experiments."""

from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse

from accounts.access import projects_of
from accounts.models import Role
from designs.models import Experiment
from oofa_site.pages.forms.finding import SearchForm
from oofa_site.pages.history.rows import experiment_rows
from oofa_site.pages.views.base import Page
from runs.history.listing import filter_experiments, owners, sort_experiments
from runs.queries import visible_experiments, waiting_experiments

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
        filters, ordering = form.filters, form.cleaned_data.get("ordering")
        is_filtered = bool(filters)

        # Only ids are sorted and paged, since whole rows are wide. A search is listed in one go: counting
        # its matches and then fetching a page of them would read every description twice.
        visible = visible_experiments(self.user)
        found = filter_experiments(visible, **filters)
        found = sort_experiments(found, ordering) if ordering else found.order_by("-pk")
        ids = found.values_list("pk", flat=True)
        page = self.paginate(list(ids) if "search" in filters else ids, PAGE_SIZE)
        waiting = [] if is_filtered or ordering or page.has_previous() else self._waiting()
        rows = visible.in_bulk([*page, *waiting])
        return self.render(
            form=form,
            projects=projects,
            owners=owners(self.user),
            empty_projects=[project for project in led if not project["in_use"]],
            is_pi=bool(led),
            benches=[project["id"] for project in projects if project["role"] != Role.VIEWER],
            is_filtered=is_filtered,
            waiting=[rows[pk] for pk in waiting[:WAITING_SHOWN]],
            more_waiting=len(waiting) > WAITING_SHOWN,
            page=page,
            listed=experiment_rows([rows[pk] for pk in page]),
        )

    def _waiting(self) -> list[int]:
        """Return the ids of experiments with pending runs: one more than is shown, to tell if there are more."""
        pending = waiting_experiments(self.user).order_by("-state__changed_at")
        return list(pending.values_list("pk", flat=True)[: WAITING_SHOWN + 1])
