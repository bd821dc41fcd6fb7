from typing import Any

from django.http import HttpResponse, JsonResponse
from drf_spectacular.types import OpenApiTypes
from rest_framework.request import Request
from rest_framework.response import Response

from oofa_site.api.base import View
from oofa_site.api.schema import route
from oofa_site.api.serializers import files as shapes
from oofa_site.api.uploads import FileTooLarge, UploadView, file_problem
from oofa_site.downloads import attachment
from runs.files import Doubtful, FileRefused, Unconfirmed, export_experiment, read_file
from runs.files.exporting import CONTENT_TYPES
from runs.files.tables.sizes import EXPORT_TOO_LARGE, MAX_EXPORT_BYTES, size_fault, without_audit_trail


class Import(UploadView):
    most_bytes, too_large = MAX_EXPORT_BYTES, EXPORT_TOO_LARGE

    def project_id(self, id: int) -> int:
        return self.experiment(id).project_id

    def in_every_refusal(self, status: int) -> dict[str, Any]:
        """A 400 has `columns` and `unused` even if the file was never opened."""
        return {"columns": [], "unused": []} if status == 400 else {}

    @route("import_file", {200: shapes.ImportReportSerializer}, body=shapes.ImportInput)
    def post(self, request: Request, id: int) -> Response | JsonResponse:
        """Responses and earlier results, all or nothing. The same file again adds nothing.

        A 400 names each doubtful row. If the file can be read in several ways, it has `option`
        and `choices` too: send the file again with that field set to one of the values. Every
        reply has `columns`: to change a role or to confirm a doubtful one, send the roles back as `columns`.
        Every reply also has `unused`, the columns of data whose role no person gave. With `strict`, nothing
        is stored unless that list is empty.
        """
        options = self.form(shapes.ImportInput)
        upload, dry_run = options.pop("file"), options.pop("dry_run")
        if fault := size_fault(upload, upload.size):
            raise FileTooLarge(fault)
        experiment = self.experiment_in_turn(id)
        try:
            read = read_file(self.user, experiment, without_audit_trail(upload.read()), **options)
            if not dry_run:
                self.begin_writing()
            report = read.preview() if dry_run else read.store()
        except FileRefused as refused:
            return _refusal(refused)
        return Response(shapes.ImportReportSerializer(report).data)


def _refusal(refused: FileRefused) -> JsonResponse:
    table, advice = refused.table, ""
    extra: dict[str, Any] = {
        "columns": shapes.ColumnSerializer(table.columns if table else [], many=True).data,
        "unused": table.unused if table else [],
    }
    if table:
        extra["header_row"] = table.header_row
    if isinstance(refused, Doubtful):
        advice = "Send the file again with `columns` set to the right roles."
    elif isinstance(refused, Unconfirmed):
        advice = "Send the file again with `columns` set to the right roles. 'ignore' is a role too."
    return file_problem(refused, advice, **extra)


class ExportView(View):
    def download(self, id: int, format: str) -> HttpResponse:
        return attachment(export_experiment(self.experiment_in_turn(id), format))


class ExportCsv(ExportView):
    @route("export_csv", {(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, id: int) -> HttpResponse:
        """The runs, in UTF-8 with a byte-order mark. Filled in, the file can be imported."""
        return self.download(id, "csv")


class ExportXlsx(ExportView):
    @route("export_xlsx", {(200, CONTENT_TYPES["xlsx"]): OpenApiTypes.BINARY})
    def get(self, request: Request, id: int) -> HttpResponse:
        """The runs, factors, settings and audit trail, a sheet each. Filled in, the file can be imported."""
        return self.download(id, "xlsx")


class ExportJson(ExportView):
    @route("export_json", {200: shapes.ExportSerializer})
    def get(self, request: Request, id: int) -> HttpResponse:
        """The settings, runs and audit trail."""
        return self.download(id, "json")
