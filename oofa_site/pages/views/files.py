"""Spreadsheets in and out."""

from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header

from accounts.models import Role
from oofa_site.pages.formatting import count
from oofa_site.pages.forms.files import FileForm
from oofa_site.pages.views.base import ExperimentPage
from runs.files import FileRefused, export_experiment, import_file

ROWS_SHOWN = 100


class Import(ExperimentPage):
    template = "pages/import.html"
    tab = "import"
    needs = Role.TECHNICIAN

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=FileForm(self.user))

    def post(self, request: HttpRequest) -> HttpResponse:
        """A preview, until the user has seen one and confirms it."""
        form = FileForm(self.user, request.POST, request.FILES)
        if form.is_valid() and form.upload is None:
            form.add_error("file", "Choose a file.")
        if form.errors or form.upload is None:
            return self.render(form=form)
        dry_run = "confirm" not in request.POST
        try:
            with form.catching():
                report = import_file(
                    self.user, self.experiment, form.upload.content, dry_run=dry_run, **form.options
                )
                new = report.added + report.answered
                if dry_run:
                    return self.render(form=form, report=report, new=new, rows=report.rows[:ROWS_SHOWN])
                message = (
                    f"Imported {count(new, 'response')}." if new else "The file's responses are all stored."
                )
                return self.done(message, "pages:experiment", self.experiment.pk)
        except FileRefused as refusal:
            form.explain(refusal)
        return self.render(form=form)


class Export(ExperimentPage):
    def get(self, request: HttpRequest) -> HttpResponse:
        export = export_experiment(self.experiment, self.kwargs["format"])
        disposition = content_disposition_header(as_attachment=True, filename=export.filename)
        return HttpResponse(export.content, export.content_type, headers={"Content-Disposition": disposition})
