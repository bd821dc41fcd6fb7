"""One run: its history, and amending it."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse

from oofa_site.pages.forms.bench import may_amend
from oofa_site.pages.forms.responses import CorrectionForm
from oofa_site.pages.forms.runs import FailureForm, NoteForm, VoidForm
from oofa_site.pages.plates.reads import raw_values
from oofa_site.pages.views.base import RunPage
from oofa_site.pages.views.writing import WritingPage
from runs.models import Run
from runs.outliers import Earlier
from runs.services.corrections import annotate_run, correct_response, fail_run, void_response


def _may_correct(page: RunPage) -> bool:
    """Return whether to offer a correction. Whoever added an other response to a colleague's run may correct it."""
    run = page.run
    has_added = bool(run.others) and run.measurements.filter(recorded_by=page.user).exists()
    return may_amend(page.user, page.role, run) or has_added


class RunDetail(RunPage):
    template = "pages/run.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(
            events=self.run.events.select_related("actor", "run").order_by("-pk"),
            may_amend=may_amend(self.user, self.role, self.run),
            raw_values=raw_values(self.run),
            may_correct=_may_correct(self),
            lacks_others=any(other.name not in self.run.others for other in self.experiment.other_responses),
        )


class OwnEntryPage(WritingPage, RunPage):
    @property
    def is_own(self) -> bool:
        return may_amend(self.user, self.role, self.run)

    def admit(self) -> None:
        super().admit()
        if self.run.status == Run.Status.MEASURED and not self.is_own:
            raise PermissionDenied(
                f"Only {self.run.recorded_by}, who logged this run, or a PI may change it."
            )


class Correct(OwnEntryPage):
    template = "pages/correct.html"

    @property
    def is_own(self) -> bool:
        return _may_correct(self)

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=CorrectionForm(self.run))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = CorrectionForm(self.run, request.POST)
        if form.check(Earlier(self.experiment), len(self.run.order), self.run):
            fields = {name: form.cleaned_data[name] for name in ("reason", "previous_value")}
            try:
                with form.catching():
                    correct_response(self.user, self.run, block=form["block"].value(), **fields, **form.given)
                    return self.done(f"Run {self.run.number} is corrected.", *self.way_back)
            except PermissionDenied as denied:
                form.add_error(None, str(denied))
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


class Fail(WritingPage, RunPage):
    template = "pages/fail.html"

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


class Note(WritingPage, RunPage):
    template = "pages/note.html"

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
