"""Other responses that come days after the main one."""

from collections.abc import Mapping, Sequence

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, QueryDict

from designs.models import Experiment
from oofa_site.pages.forms.bench import run_ids
from oofa_site.pages.forms.responses import OtherForm, others_given
from oofa_site.pages.views.writing import WritingPage
from oofa_site.pages.wording.formatting import count
from runs.errors import Archived, Conflict
from runs.models import Run
from runs.outliers import Earlier
from runs.queries import runs_of
from runs.services.recording import Entry, record_entries

PAGE_SIZE = 100
Rows = Mapping[Run, Sequence[OtherForm]]


def incomplete_runs(experiment: Experiment) -> list[int]:
    """Return the ids of the measured runs that lack an other response."""
    if not (names := {other.name for other in experiment.other_responses}):
        return []
    measured = runs_of(experiment).filter(status=Run.Status.MEASURED).values_list("pk", "others")
    return [pk for pk, others in measured if names - others.keys()]


class LaterResponses(WritingPage):
    template = "pages/later.html"
    tab = "bench"

    def get(self, request: HttpRequest) -> HttpResponse:
        """Show the runs that lack an other response, or only the one whose id `run` gives."""
        ids = incomplete_runs(self.experiment)
        picked = [pk for pk in ids if str(pk) == request.GET.get("run")]
        page = self.paginate(picked or ids, PAGE_SIZE)
        return self.render(rows=self._rows(list(page)), page=page, total=len(ids))

    def post(self, request: HttpRequest) -> HttpResponse:
        rows = self._rows(run_ids(request.POST, "later"), request.POST)
        earlier, batch = Earlier(self.experiment), [form for forms in rows.values() for form in forms]
        for form in batch:
            form.full_clean()
        for run, forms in rows.items():
            for form in forms:
                form.ask_if_far(earlier, len(run.order), run, batch)
        if (
            self.keeps_all_typed()
            and all(form.is_valid() for form in batch)
            and (message := self._save(rows))
        ):
            if "run" in request.GET and len(rows) == 1:
                return self.done(message, "pages:run", next(iter(rows)).pk)
            return self.done(message, "pages:others", self.experiment.pk)
        return self.render(rows=rows, is_refused=True)

    def _rows(self, ids: Sequence[int], data: QueryDict | None = None) -> Rows:
        """Return a form for what each run lacks, and for whatever was typed while somebody else filled it in."""
        rows, others = {}, self.experiment.other_responses
        for run in runs_of(self.experiment).filter(pk__in=ids):
            forms = (OtherForm(other, data, f"later{run.pk}") for other in others)
            rows[run] = [form for form in forms if form.other not in run.others or form["value"].data]
        return rows

    def _save(self, rows: Rows) -> str | None:
        given = {run: others for run, forms in rows.items() if (others := others_given(forms))}
        if not given:
            return "Nothing was changed."
        if closed := [run for run in given if run.status != Run.Status.MEASURED]:
            self.refusal = f"Run {closed[0].number} has no response that counts. Clear its fields."
            return None
        try:
            entries = [Entry(run_id=run.pk, others=others) for run, others in given.items()]
            record_entries(self.user, self.experiment, entries)
        except Archived:
            raise
        except (Conflict, ValidationError) as error:
            self.refusal = " ".join(getattr(error, "messages", [str(error)]))
            return None
        return f"Saved {count(sum(map(len, given.values())), 'response')}."
