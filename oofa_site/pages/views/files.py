"""The pages that import and export spreadsheets."""

import hashlib

from django.http import HttpRequest, HttpResponse

from oofa_site.downloads import attachment
from oofa_site.pages.forms.files import FileForm
from oofa_site.pages.views.base import ExperimentPage
from oofa_site.pages.views.writing import WritingPage
from oofa_site.pages.wording.formatting import count
from oofa_site.turns import MANY_BYTES, has_large_body
from runs.files import FileRefused, export_experiment, read_file
from runs.files.importing import ReadFile
from runs.files.reading.summary import unused_columns, unused_places
from runs.files.roles import IGNORE, result_roles

ROWS_SHOWN = 100


class Import(WritingPage):
    template = "pages/import.html"
    tab = "import"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=FileForm(self.user, result_roles(self.experiment)))

    def post(self, request: HttpRequest) -> HttpResponse:
        """Show a preview of the file, or store it once the user has seen that preview and confirms it."""
        if has_large_body(request):
            self.wait_for_turn()
        form = FileForm(self.user, result_roles(self.experiment), request.POST, request.FILES)
        if form.is_valid() and form.upload is None:
            form.add_error("file", "Choose a file.")
        if form.errors or form.upload is None:
            return self.render(form=form)
        # A file that is held from a preview can be large though the request is small.
        self.wait_for_turn(has_large_file=len(form.upload.content) > MANY_BYTES)
        try:
            with form.catching():
                read = read_file(self.user, self.experiment, form.upload.content, strict=True, **form.options)
                form.table = read.table
                return self._preview_or_store(form, read)
        except FileRefused as refusal:
            form.explain(refusal)
        return self.render(form=form)

    def _preview_or_store(self, form: FileForm, read: ReadFile) -> HttpResponse:
        """Store the file if it is as previewed. The preview names guessed roles, so the click on Import confirms
        them.
        """
        sent, agreed = self.request.POST, read.confirmed()
        # Somebody else's import or a change of settings can alter the roles after the preview.
        is_as_shown = form.is_as_shown and form.shown_roles == read.table.roles
        report = agreed.preview()
        # The tick names the values that it is about, so it lapses when other values are read.
        far = hashlib.sha256(repr(report.warnings).encode()).hexdigest()[:20]
        is_confirmed = not report.warnings or sent.get("confirmed") == far
        if "confirm" in sent and is_as_shown and is_confirmed:
            report = agreed.store()
            new = report.new
            message = f"Imported {count(new, 'response')}." if new else "The file's responses are all stored."
            return self.done(message, "pages:experiment", self.experiment.pk)
        grid, table = read.settled.mapping.grid, read.table
        shown_apart = list(unused_columns(grid, table.roles))
        return self.render(
            form=form,
            report=report,
            not_used=[
                table.columns[each] for each in unused_places(grid, table.roles) if grid.holds_data(each)
            ],
            guessed=[
                (each, form.roles.labels[each.role]) for each in table.unconfirmed if each.role != IGNORE
            ],
            notes=[note for note in report.notes if note not in shown_apart],
            new=report.new,
            rows=report.rows[:ROWS_SHOWN],
            far=far,
            is_confirmed=is_confirmed,
            is_unconfirmed="confirm" in sent and not is_confirmed,
            was_edited="confirm" in sent and not is_as_shown,
        )


class Export(ExperimentPage):
    def get(self, request: HttpRequest) -> HttpResponse:
        self.wait_for_turn()
        export = export_experiment(self.experiment, self.kwargs["format"])
        return attachment(export)
