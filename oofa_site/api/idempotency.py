"""`Idempotency-Key`, after the IETF draft (draft-ietf-httpapi-idempotency-key-header)."""

import hashlib
import json
import re
from collections.abc import Callable

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import QueryDict
from django.http.response import HttpResponseBase
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.encoders import JSONEncoder

from oofa_site.api.problems import problem
from runs.models import IdempotencyKey

HEADER = "Idempotency-Key"
KEY_PATTERN = "^[ -~]{1,255}$"
NEVER_STORED = ("token", "password")
"""Secrets that the database holds only as hashes. A replay shows null for them."""


def once(request: Request, handle: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """Handle the request, or replay the answer to an earlier one with its key.

    A refused request stores nothing, its key included. A retry that overtakes the first attempt
    waits on the key's unique index, and then replays.
    """
    key = request.headers.get(HEADER)
    if key is None:
        return handle()
    if not re.fullmatch(KEY_PATTERN, key):
        raise ValidationError({HEADER: "Use 1 to 255 printable ASCII characters, such as a UUID."})
    fingerprint = _fingerprint(request)
    with transaction.atomic():
        record, created = IdempotencyKey.objects.get_or_create(
            user=request.user, key=key.strip('"'), defaults={"fingerprint": fingerprint}
        )
        if created:
            response = handle()
            if isinstance(response, Response) and response.status_code in (200, 201):
                body = {
                    name: None if name in NEVER_STORED else value for name, value in response.data.items()
                }
                record.status, record.body = response.status_code, json.dumps(body, cls=JSONEncoder)
                record.save(update_fields=["status", "body"])
            else:
                transaction.set_rollback(True)
            return response
    if record.fingerprint != fingerprint:
        detail = "This key was used for another request. Use a new key for each new request."
        return problem(422, f"{HEADER}: {detail}", [{"field": HEADER, "detail": detail}])
    return Response(json.loads(record.body), record.status, headers={"Idempotent-Replayed": "true"})


def _fingerprint(request: Request) -> str:
    """Of what the request means: a retry may reorder its keys or choose another multipart boundary."""
    data = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    meaning = json.dumps([request.get_full_path(), data], sort_keys=True, default=_file_digest)
    return hashlib.sha256(meaning.encode()).hexdigest()


def _file_digest(upload: UploadedFile) -> str:
    digest = hashlib.sha256()
    for chunk in upload.chunks():
        digest.update(chunk)
    upload.seek(0)
    return digest.hexdigest()
