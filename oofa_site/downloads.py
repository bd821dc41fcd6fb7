"""Sending a file, for the pages and the API alike."""

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from runs.files import Export


def attachment(export: Export) -> HttpResponse:
    """Return a response that a browser saves under the export's file name."""
    disposition = content_disposition_header(as_attachment=True, filename=export.filename)
    return HttpResponse(export.content, export.content_type, headers={"Content-Disposition": disposition})
