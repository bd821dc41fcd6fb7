"""Closing a batch that will not be finished, and acknowledging runs that an amendment withdrew."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from oofa_site.pages.forms.bench import ids_in
from oofa_site.pages.forms.experiments import ReasonForm
from oofa_site.pages.views.writing import WritingPage
from oofa_site.pages.wording.formatting import count
from runs.audit import audited_transaction
from runs.errors import Conflict
from runs.queries import pending_runs
from runs.services.batches import acknowledge_withdrawals, close_batch


class CloseBatch(WritingPage):
    template = "pages/close_batch.html"
    tab = "bench"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=ReasonForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = ReasonForm(request.POST)
        if form.is_valid():
            with form.catching(), audited_transaction():
                waiting = set(pending_runs(self.experiment).values_list("pk", flat=True))
                # A second click, or a page that was left open, must not close the next batch.
                if not waiting <= ids_in(request.POST.get("runs", "")):
                    raise Conflict("runs", "Nothing was closed, because other runs are waiting now.")
                close_batch(self.user, self.experiment, form.cleaned_data["reason"])
                message = f"The batch is closed, with {count(len(waiting), 'run')} withdrawn."
                return self.done(message, "pages:bench", self.experiment.pk)
        return self.render(form=form)

    def render(self, **context: Any) -> HttpResponse:
        return super().render(runs=list(pending_runs(self.experiment)), **context)


class AcknowledgeWithdrawals(WritingPage):
    def post(self, request: HttpRequest) -> HttpResponse:
        acknowledge_withdrawals(self.user, self.experiment, sorted(ids_in(request.POST.get("runs", ""))))
        route = "pages:sheet" if request.POST.get("from") == "sheet" else "pages:bench"
        return self.done("", route, self.experiment.pk)
