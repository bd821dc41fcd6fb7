"""Describing an experiment, previewing it and creating it."""

from collections.abc import Sequence
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from accounts.access import projects_led_by
from designs.drafts import preview
from designs.models import Experiment
from oofa_site.pages.charts.route import route_chart
from oofa_site.pages.forms.double_submission import is_first_submission
from oofa_site.pages.forms.files import FileForm
from oofa_site.pages.forms.new_experiment import NewExperimentForm, fingerprint
from oofa_site.pages.views.base import Page
from oofa_site.pages.wording.settings import described, suits_log_scale
from oofa_site.turns import has_large_body, take_turn
from runs.audit import audited_transaction
from runs.files import FileRefused, read_factors
from runs.files.roles import FACTOR_ROLES
from runs.queries import visible_experiments
from runs.services.earlier_experiments import suggested_sources
from runs.services.experiments import create_experiment


class NewExperiment(Page):
    template = "pages/new_experiment.html"
    notes: Sequence[str] = ()
    """On how the factors were read."""

    def admit(self) -> None:
        self.projects = list(projects_led_by(self.user).order_by("name"))
        if not self.projects:
            raise PermissionDenied("Only a PI may create an experiment.")

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.show(
            NewExperimentForm(self.user, self.projects, source=self._source()),
            FileForm(self.user, FACTOR_ROLES),
        )

    def post(self, request: HttpRequest) -> HttpResponse:
        take_turn(request, long=has_large_body(request))
        form = NewExperimentForm(self.user, self.projects, request.POST, self._source())
        table = FileForm(
            self.user, FACTOR_ROLES, request.POST, request.FILES, typed=request.POST.get("factors", "")
        )
        form.full_clean()
        factors = self._read_factors(form, table)
        if factors is not None and form.is_valid():
            with form.catching():
                draft = form.draft(factors)
                shown = fingerprint(draft)
                if "create" in request.POST and request.POST.get("previewed", shown) == shown:
                    return self._create(draft)
                return self.show(
                    form,
                    table,
                    draft=draft,
                    preview=preview(draft),
                    suggested=form.suggest(suggested_sources(self.user, draft)),
                    described=described(draft),
                    wide_ranges=list(filter(suits_log_scale, draft.variables)),
                    route=route_chart(draft),
                    previewed=shown,
                    was_edited="create" in request.POST,
                )
        return self.show(form, table, refused=True)

    def show(self, form: NewExperimentForm, table: FileForm, **context: Any) -> HttpResponse:
        return self.render(form=form, table=table, notes=self.notes, **context)

    def _source(self) -> Experiment | None:
        id = self.request.GET.get("copy")
        if id is None:
            return None
        if not (id.isdecimal() and len(id) < 19):
            raise Http404
        return get_object_or_404(visible_experiments(self.user), pk=id)

    def _read_factors(self, form: NewExperimentForm, table: FileForm) -> list[dict[str, Any]] | None:
        if not table.is_valid():
            return None
        if not table.upload and not form.cleaned_data.get("factors"):
            form.add_error("factors", "Type the factors, or choose a file.")
            return None
        try:
            # Not the cleaned text, which has lost the empty cell that a pasted table may start with.
            read = read_factors(table.upload.content if table.upload else table.typed, **table.options)
        except FileRefused as refusal:
            table.explain(refusal)
            return None
        table.table, self.notes = read.table, read.notes
        if table.upload:
            form.show_factors(read.factors)
            table.typed = form.data["factors"]
        return read.factors

    @audited_transaction()
    def _create(self, draft: Experiment) -> HttpResponse:
        if not is_first_submission(self.request):
            return self.done(f"“{draft}” is created.", "pages:home")
        return self.done(
            "The experiment is created.", "pages:experiment", create_experiment(self.user, draft).pk
        )
