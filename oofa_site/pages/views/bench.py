"""Logging responses."""

from collections.abc import Sequence

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils import timezone
from django.utils.functional import cached_property

from designs.steps import flat
from oofa_site.pages.batches import current_batch, withdrawals_to_acknowledge
from oofa_site.pages.forms.bench import Row, check_rows, may_amend, run_ids, save_rows
from oofa_site.pages.forms.double_submission import is_first_submission
from oofa_site.pages.forms.responses import BlockForm, NewRunForm
from oofa_site.pages.forms.runs import OrderForm
from oofa_site.pages.overview.verdict import verdict
from oofa_site.pages.plates.standing import waiting_plates
from oofa_site.pages.views.base import RunPage
from oofa_site.pages.views.later import incomplete_runs
from oofa_site.pages.views.writing import WritingPage
from oofa_site.pages.wording import labels, recipes
from runs.audit import audited_transaction
from runs.errors import Archived, Conflict
from runs.models import Run
from runs.outliers import Earlier
from runs.queries import next_step, runs_of
from runs.services.recording import IMPORT_BLOCK, Entry, record_entries

RECENT = 5


class LoggingPage(WritingPage):
    tab = "bench"

    @cached_property
    def block_form(self) -> BlockForm:
        """The form for the block. It starts from the label with which this user last logged a response here."""
        if self.request.method == "POST":
            return BlockForm(self.request.POST)
        return BlockForm(initial={"block": self.last_logged.block if self.last_logged else ""})

    @cached_property
    def last_logged(self) -> Run | None:
        own = runs_of(self.experiment).filter(recorded_by=self.user, status=Run.Status.MEASURED)
        return (
            own.filter(confirmation=None).exclude(block__regex=IMPORT_BLOCK).order_by("-recorded_at").first()
        )

    @property
    def block_is_old(self) -> bool:
        """Whether the block's label was carried over from another day, and so may have been left in by mistake."""
        last = self.last_logged
        if last is None or not last.block or last.block != self.block_form.label:
            return False
        return timezone.localdate(last.recorded_at) != timezone.localdate()

    def save(self, rows: Sequence[Row]) -> HttpResponse | None:
        """Store the rows and redirect to the bench, or return None if nothing could be stored."""
        if not all([check_rows(self.experiment, rows), self.keeps_all_typed()]):
            return None
        try:
            with audited_transaction():
                first = is_first_submission(self.request)
                message = (
                    self.describe(save_rows(self.user, self.experiment, rows, self.block_form.label))
                    if first
                    else "Saved."
                )
        except Archived:
            raise
        except Conflict:
            # Somebody got in between the check and the write. Checked again, the rows ask what to do.
            for row in rows:
                row.run = Run.objects.get(pk=row.run.pk)
            check_rows(self.experiment, rows)
            return None
        except ValidationError as error:
            self.refusal = " ".join(error.messages)
            return None
        except PermissionDenied as denied:  # to replace a quick response that a colleague saved
            self.refusal = str(denied)
            return None
        return self.done(message, "pages:bench", self.experiment.pk)

    def describe(self, saved: Sequence[Run]) -> str:
        if len(saved) > 1 and (waiting := sum(run.is_open for run in saved)):
            return f"Saved {len(saved)} runs. Still waiting for {self.experiment.response_name}: {waiting} of them."
        if len(saved) != 1:
            return f"Saved {len(saved)} runs." if saved else "Nothing was changed."
        [run] = saved
        if run.value is None and run.others:
            return f"Saved run {run.number}, which is still waiting for its {self.experiment.response_name}."
        if run.value is None:
            return f"Saved the note on run {run.number}."
        flags = recipes.flags(self.experiment, run.steps, run.variables)
        return ". ".join([f"Saved run {run.number}: {labels.recorded_with_unit(run)}", *flags]) + "."


class Bench(LoggingPage):
    template = "pages/bench.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        """Show the pending runs, and any others whose fields `keep` names because the browser holds unsaved text."""
        step = next_step(self.experiment)
        runs = self._runs(Q(status=Run.Status.PENDING) | Q(pk__in=run_ids(request.GET.getlist("keep"))))
        # A finish may be outdated by runs that were proposed after it was read.
        state = "ready" if step.state == "finished" and any(run.is_open for run in runs) else step.state
        return self.show([self._row(run) for run in runs], state)

    def post(self, request: HttpRequest) -> HttpResponse:
        runs = self._runs(Q(pk__in=run_ids(request.POST)))
        rows = [self._row(run, request.POST) for run in runs]
        if len(rows) == 1 and runs[0].is_open and not (rows[0]["note"].data or rows[0].is_quick):
            rows[0].fields["value"].required = True
        return self.save(rows) or self.show(rows, "refused")

    def show(self, rows: Sequence[Row], state: str) -> HttpResponse:
        recent = (
            runs_of(self.experiment).filter(status=Run.Status.MEASURED).order_by("-recorded_at", "-number")
        )
        plates = waiting_plates(self.experiment, [row.run for row in rows])
        has_unplaced = any(row.run.status == Run.Status.PENDING and not row.run.well for row in rows)
        return self.render(
            rows=rows,
            plates=plates,
            has_unplaced=has_unplaced,
            is_folded=plates and not (has_unplaced or state == "refused" or "keep" in self.request.GET),
            batch=current_batch(self.experiment, [row.run for row in rows]),
            withdrawn=withdrawals_to_acknowledge(self.experiment),
            bench_state=state,
            own_block=next((row.run.block for row in rows if row.run.confirmation_id), ""),
            incomplete=len(incomplete_runs(self.experiment)),
            recent=[(run, may_amend(self.user, self.role, run)) for run in recent[:RECENT]],
            verdict=verdict(self.experiment) if state == "finished" else None,
        )

    def _runs(self, which: Q) -> list[Run]:
        return list(
            runs_of(self.experiment).filter(which).select_related("recorded_by").prefetch_related("plate")
        )

    def _row(self, run: Run, data: QueryDict | None = None) -> Row:
        return Row(run, data, may_correct=may_amend(self.user, self.role, run) and not run.planned_steps)


class OtherOrder(LoggingPage, RunPage):
    template = "pages/other_order.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        row = Row(self.run, may_add_factors=True)
        return self.render(row=row, order_form=OrderForm(self.experiment, row.steps))

    def post(self, request: HttpRequest) -> HttpResponse:
        row = Row(self.run, request.POST, may_add_factors=True)
        order_form = OrderForm(self.experiment, (), request.POST)
        row.fields["value"].required = True
        if order_form.is_valid():
            row.other_steps = order_form.cleaned_data["order"]
            if response := self.save([row]):
                return response
        row.is_valid()
        return self.render(row=row, order_form=order_form)


class AddRun(LoggingPage):
    template = "pages/add_run.html"
    tab = "runs"

    def get(self, request: HttpRequest) -> HttpResponse:
        order_form = OrderForm(self.experiment, list(self.experiment.positions))
        return self.render(form=NewRunForm(self.experiment), order_form=order_form)

    def post(self, request: HttpRequest) -> HttpResponse:
        form, order_form = (
            NewRunForm(self.experiment, request.POST),
            OrderForm(self.experiment, (), request.POST),
        )
        if (
            self.keeps_all_typed()
            and order_form.is_valid()
            and form.check(Earlier(self.experiment), len(flat(order_form.cleaned_data["order"])))
        ):
            order, note = order_form.cleaned_data["order"], form.cleaned_data["note"]
            entry = Entry(order=order, note=note, block=self.block_form.label, **form.given)
            with order_form.catching():
                return self.done(self._add(entry), "pages:runs", self.experiment.pk)
        return self.render(form=form, order_form=order_form)

    @audited_transaction()
    def _add(self, entry: Entry) -> str:
        if not is_first_submission(self.request):
            return "Saved."
        return self.describe(
            [recorded.run for recorded in record_entries(self.user, self.experiment, [entry])]
        )
