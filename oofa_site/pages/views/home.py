"""What is waiting to be run, and the list of experiments."""

from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse

from accounts.access import projects_of
from accounts.models import Role
from designs.models import Experiment
from oofa_site.pages.forms.experiments import SearchForm
from oofa_site.pages.views.base import Page
from runs.queries import filter_experiments, visible_experiments

WAITING_SHOWN = 6
PAGE_SIZE = 20


class Home(Page):
    template = "pages/home.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        in_use = Exists(Experiment.objects.filter(project=OuterRef("pk")))
        projects = list(projects_of(self.user).annotate(in_use=in_use).order_by("name"))
        roles = {project.pk: Role(vars(project)["role"]) for project in projects}
        form = SearchForm(request.GET)
        form.full_clean()

        # Only ids are sorted and paged. Doing that to whole rows is several times slower on SQLite.
        visible = visible_experiments(self.user)
        found = filter_experiments(visible, **form.cleaned_data).order_by("-pk")
        page = self.paginate(found.values_list("pk", flat=True), PAGE_SIZE)
        pending = visible.filter(state__pending__gt=0).order_by("-state__changed_at")
        waiting = list(pending.values_list("pk", flat=True)[: WAITING_SHOWN + 1])
        rows = visible.in_bulk([*page, *waiting])
        return self.render(
            form=form,
            projects=projects,
            empty_projects=[
                project for project in projects if not project.in_use and roles[project.pk] == Role.PI
            ],
            is_pi=Role.PI in roles.values(),
            benches=[pk for pk, role in roles.items() if role.includes(Role.TECHNICIAN)],
            is_filtered=any(form.cleaned_data.values()),
            waiting=[rows[pk] for pk in waiting[:WAITING_SHOWN]],
            more_waiting=len(waiting) > WAITING_SHOWN,
            page=page,
            experiments=[rows[pk] for pk in page],
        )
