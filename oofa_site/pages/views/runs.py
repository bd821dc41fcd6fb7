"""One run: its history, and amending it."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse

from accounts.models import Role
from oofa_site.pages.forms.bench import may_amend
from oofa_site.pages.forms.responses import CorrectionForm
from oofa_site.pages.forms.runs import FailureForm, NoteForm, VoidForm
from oofa_site.pages.views.base import RunPage
from runs.models import Run
from runs.outliers import Earlier
from runs.services.amending import annotate_run, correct_response, fail_run, void_response


class RunDetail(RunPage):
    template = "pages/run.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(
            events=self.run.events.select_related("actor", "run").order_by("-pk"),
            may_amend=may_amend(self.user, self.role, self.run),
        )


class OwnEntryPage(RunPage):
    needs = Role.TECHNICIAN

    def admit(self) -> None:
        super().admit()
        if self.run.status == Run.Status.MEASURED and not may_amend(self.user, self.role, self.run):
            raise PermissionDenied(
                f"Only {self.run.recorded_by}, who logged this run, or a PI may change it."
            )


class Correct(OwnEntryPage):
    template = "pages/correct.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=CorrectionForm(self.run))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = CorrectionForm(self.run, request.POST)
        form.full_clean()
        form.ask_if_far(Earlier(self.experiment), len(self.run.order), self.run)
        if form.is_valid():
            fields = {name: form.cleaned_data[name] for name in ("reason", "previous_value")}
            fields |= form.response if form.outcome else {"value": None}
            with form.catching():
                correct_response(self.user, self.run, block=form["block"].value(), **fields)
                return self.done(f"Run {self.run.number} is corrected.", *self.way_back)
        return self.render(form=form)


class Void(OwnEntryPage):
    template = "pages/void.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=VoidForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = VoidForm(request.POST)
        if form.is_valid():
            with form.catching():
                void_response(self.user, self.run, form.cleaned_data["reason"])
                return self.done(f"Run {self.run.number} no longer counts.", *self.way_back)
        return self.render(form=form)


class Fail(RunPage):
    template = "pages/fail.html"
    needs = Role.TECHNICIAN

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=FailureForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = FailureForm(request.POST)
        if form.is_valid():
            with form.catching():
                fields = form.cleaned_data
                fail_run(self.user, self.run, fields["reason"], retry=fields["retry"] == "yes")
                return self.done(f"Run {self.run.number} is marked as failed.", *self.way_back)
        return self.render(form=form)


class Note(RunPage):
    template = "pages/note.html"
    needs = Role.TECHNICIAN

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=NoteForm({"note": self.run.note}))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = NoteForm({"note": self.run.note}, request.POST)
        if form.is_valid():
            with form.catching():
                edits = form.edited({"note": form.cleaned_data["note"]})
                annotate_run(self.user, self.run, seen=form.cleaned_data["seen"], **edits)
                return self.done(f"Saved the note on run {self.run.number}.", *self.way_back)
        return self.render(form=form)
