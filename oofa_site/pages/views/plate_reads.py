"""Reading a plate back: a reader's file is shown, checked, and then stored."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse

from oofa_site.pages.forms.double_submission import fingerprint, is_first_submission
from oofa_site.pages.forms.plate_reads import ReadForm
from oofa_site.pages.plates import drawing
from oofa_site.pages.plates.reads import ACTIONS, preview_rows
from oofa_site.pages.views.plates import PlatePage
from oofa_site.pages.views.writing import WritingPage
from oofa_site.pages.wording.formatting import count
from oofa_site.turns import MANY_BYTES, has_large_body
from runs.audit import audited_transaction
from runs.files import Ambiguous, FileRefused
from runs.models import Run
from runs.plates.choosing import choose_table, last_read
from runs.plates.describing import runs_on
from runs.plates.readers import WellTable
from runs.plates.wells import all_wells, turned
from runs.services.plate_reads import STORING, ReaderFile, ReadOptions, ReadReport, import_read


class ReadPlate(WritingPage, PlatePage):
    template = "pages/plates/read.html"
    form: ReadForm
    shown: dict[str, Any]
    """What the request has found out so far, for the template."""

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=ReadForm(self.user, self.plate))

    def post(self, request: HttpRequest) -> HttpResponse:
        if has_large_body(request):
            self.wait_for_turn()
        self.form = form = ReadForm(self.user, self.plate, request.POST, request.FILES)
        self.shown = {}
        form.full_clean()
        if form.upload is None:
            return self.render(form=form)
        # A file that is held from a preview can be large though the request is small.
        self.wait_for_turn(has_large_file=len(form.upload.content) > MANY_BYTES)
        try:
            file = form.reader_file()
        except Ambiguous as question:
            return self.render(form=form, question=question)
        except FileRefused as refused:
            form.upload = None
            return self.render(form=form, problems=refused.problems)
        table = self._chosen_table(file)
        if table is not None and not form.errors and (stored := self._read(file, table)):
            return stored
        self._read_again()  # since a dry run or a refusal leaves the plate and the experiment as they never were
        return self.render(form=form, **self.shown, **self._drawings(file.tables, table))

    def _chosen_table(self, file: ReaderFile) -> int | None:
        """Return the index of the table that the person chose, now or for an earlier read, or of the only one."""
        said = self.form.cleaned_data
        last = last_read(self.plate, said.get("response", ""))
        try:
            index = choose_table(file.tables, said.get("table"), last)
        except FileRefused:
            return None
        self.shown["is_remembered"] = said.get("table") is None and len(file.tables) > 1
        self.form.recall_words(last.words if last else {}, file.tables[index].values.values())
        return index

    def _read(self, file: ReaderFile, table: int) -> HttpResponse | None:
        """Store the table and redirect, or else note in `shown` what it would do or why it was refused."""
        form = self.form
        try:
            with form.catching():
                return self._preview_or_store(file, form.options(table))
        except FileRefused as refused:
            self.shown["problems"] = refused.problems
            form.words |= {one.word: "" for one in refused.words}
        except PermissionDenied as denied:  # to replace a response that a colleague logged
            form.add_error(None, str(denied))
        return None

    def _preview_or_store(self, file: ReaderFile, options: ReadOptions) -> HttpResponse | None:
        """Keep the read only if it does just what the last page showed, and any doubts about it were ticked."""
        sent = self.request.POST
        is_wanted = "store" in sent
        with audited_transaction():
            if is_wanted and not is_first_submission(self.request):
                return self.done("The table is stored.", "pages:plate", self.plate.pk)
            report = import_read(self.user, self.plate, file, options, dry_run=not is_wanted)
            outcome = [(one.well, one.action, one.response) for one in report.wells]
            previewed = fingerprint(file.digest, replace(options, reason=""), outcome)
            doubted = fingerprint(file.digest, options.table, options.response, options.turned, report.doubts)
            is_as_shown = sent.get("previewed") == previewed
            is_confirmed = not report.doubts or sent.get("confirmed") == doubted
            if is_wanted and is_as_shown and is_confirmed:
                return self._stored(report)
            transaction.set_rollback(True)
        self.shown |= {
            "report": report,
            "new": _new(report),
            "counts": {label: report.count(action) for action, label in ACTIONS.items()},
            "rows": preview_rows(report),
            "previewed": previewed,
            "doubted": doubted,
            "is_confirmed": is_confirmed,
            "was_edited": is_wanted and not is_as_shown,
            "is_unconfirmed": is_wanted and not is_confirmed,
        }
        return None

    def _stored(self, report: ReadReport) -> HttpResponse:
        message = f"Stored {count(_new(report), 'response')} from {self.plate.name}."
        response = self.done(message, "pages:plate", self.plate.pk)
        for warning in report.warnings:
            messages.warning(self.request, warning)
        return response

    def _drawings(self, tables: list[WellTable], chosen: int | None) -> dict[str, Any]:
        plate, runs = self.plate, runs_on(self.plate)
        layout = drawing.layout_marks(plate, runs)

        def shown(table: WellTable, *, is_small: bool) -> dict[str, Any]:
            cells = self._as_laid_out(table.values)
            return {
                "table": table,
                "range": drawing.value_range(table.values),
                "drawing": drawing.heat_map(plate.wells, layout, cells, table.title, is_small=is_small),
            }

        return {
            "has_tables": True,
            "index": chosen,
            "choices": [shown(table, is_small=True) for table in tables] if len(tables) > 1 else [],
            "chosen": None if chosen is None else shown(tables[chosen], is_small=False),
            "controls": drawing.control_letters(plate),
            "has_percent": bool(plate.wells_defining(100)),
            "withdrawn": [run for run in runs if run.status == Run.Status.WITHDRAWN],
        }

    def _as_laid_out(self, cells: Mapping[str, float | str]) -> Mapping[str, float | str]:
        """Return a table's cells by the wells that they belong to, which differ if the plate was turned."""
        size = self.plate.wells
        if not self.form.cleaned_data.get("turned"):
            return cells
        return {turned(well, size): cells[well] for well in all_wells(size) if well in cells}


def _new(report: ReadReport) -> int:
    return sum(map(report.count, STORING))
