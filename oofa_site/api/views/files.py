import json
from dataclasses import asdict
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from rest_framework.exceptions import APIException, ValidationError
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.access import require
from accounts.models import Role
from oofa_site.api.base import View
from oofa_site.api.problems import problem
from oofa_site.api.schema import route
from oofa_site.api.serializers import files as shapes
from runs.files import Ambiguous, Doubtful, FileRefused, Unconfirmed, export_experiment, read_file
from runs.files.exporting import CONTENT_TYPES
from runs.files.tables.sizes import EXPORT_TOO_LARGE, MAX_EXPORT_BYTES, size_fault, without_audit_trail

ENVELOPE_BYTES = 64 * 1024
"""Room for the multipart boundaries and the options."""


class FileTooLarge(APIException):
    status_code = 413
    default_detail = EXPORT_TOO_LARGE


class Import(View):
    parser_classes = [MultiPartParser]
    computes_first = True

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        # Here and not in `post`, because an Idempotency-Key has the body read before that.
        if request.method == "POST":
            require(self.user, self.experiment(kwargs["id"]).project_id, Role.TECHNICIAN)
            length = request.headers.get("Content-Length", "")
            if length.isdecimal() and int(length) > MAX_EXPORT_BYTES + ENVELOPE_BYTES:
                raise FileTooLarge

    def handle_exception(self, error: Exception) -> Any:
        """A 400 has `columns` and `unused` even if the file was never opened."""
        response = super().handle_exception(error)
        if isinstance(response, JsonResponse) and response.status_code == 400:
            response.content = json.dumps({**json.loads(response.content), "columns": [], "unused": []})
        return response

    @route("import_file", {200: shapes.ImportReportSerializer}, body=shapes.ImportInput)
    def post(self, request: Request, id: int) -> Response | JsonResponse:
        """Responses and earlier results, all or nothing. The same file again adds nothing.

        A 400 names each doubtful row. If the file can be read in several ways, it has `option`
        and `choices` too: send the file again with that field set to one of the values. Every
        reply has `columns`: to change a role or to confirm a doubtful one, send the roles back as `columns`.
        Every reply also has `unused`, the columns of data whose role no person gave. With `strict`, nothing
        is stored unless that list is empty.
        """
        # Passing over ?dry_run=true would store what the client only wanted to try.
        if request.query_params:
            raise ValidationError(dict.fromkeys(request.query_params, "Send this as a field of the form."))
        options = self.body(shapes.ImportInput)
        upload, dry_run = options.pop("file"), options.pop("dry_run")
        if len(request.FILES.getlist("file")) > 1:
            raise ValidationError({"file": "Send one file at a time."})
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
    table, detail = refused.table, str(refused)
    extra: dict[str, Any] = {
        "columns": shapes.ColumnSerializer(table.columns if table else [], many=True).data,
        "unused": table.unused if table else [],
    }
    if table:
        extra["header_row"] = table.header_row
    if isinstance(refused, Ambiguous):
        extra["option"] = refused.option
        extra["choices"] = [{"value": value, "label": label} for value, label in refused.choices]
        values = ", ".join(f"'{value}'" for value, _ in refused.choices)
        detail += f" Send the file again with `{refused.option}` set to one of: {values}."
    elif isinstance(refused, Doubtful):
        detail += " Send the file again with `columns` set to the right roles."
    elif isinstance(refused, Unconfirmed):
        detail += " Send the file again with `columns` set to the right roles. 'ignore' is a role too."
    elif refused.words:
        extra["words"] = shapes.UnknownWordSerializer(refused.words, many=True).data
        detail += " To say what a word of the file means, send it again with `words`."
    return problem(400, detail, [asdict(each) for each in refused.problems], **extra)


class ExportView(View):
    def download(self, id: int, format: str) -> HttpResponse:
        export = export_experiment(self.experiment_in_turn(id), format)
        disposition = content_disposition_header(as_attachment=True, filename=export.filename)
        return HttpResponse(export.content, export.content_type, headers={"Content-Disposition": disposition})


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
