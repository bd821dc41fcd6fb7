"""`Idempotency-Key`, after the IETF draft (draft-ietf-httpapi-idempotency-key-header)."""

import hashlib
import json
import re
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import QueryDict
from django.http.response import HttpResponseBase
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.encoders import JSONEncoder

from oofa_site.api.problems import problem
from runs.audit import audited_transaction
from runs.models import IdempotencyKey

HEADER = "Idempotency-Key"
KEY_PATTERN = "^[ -~]{1,255}$"
NEVER_STORED = ("token", "password", "secret")
"""What is shown only once. A replay shows null for them."""


class KeyUsed(Exception):
    def __init__(self, record: IdempotencyKey) -> None:
        self.record = record


class Attempt:
    """One POST, whose key is stored in the transaction of its effect.

    A refused request stores nothing, its key included. A retry that overtakes the first attempt
    waits on the key's unique index, and then replays.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._key = request.headers.get(HEADER)
        self._transaction = ExitStack()
        self._record: IdempotencyKey | None = None

    def answer(self, handle: Callable[[], HttpResponseBase], *, computes_first: bool) -> HttpResponseBase:
        """Handle the request, or replay the answer to an earlier one with its key."""
        if self._key is None:
            return handle()
        if not re.fullmatch(KEY_PATTERN, self._key):
            raise ValidationError({HEADER: "Use 1 to 255 printable ASCII characters, such as a UUID."})
        self._identity = {"user": self._request.user, "key": self._key.strip('"')}
        self._fingerprint = _fingerprint(self._request)
        if earlier := IdempotencyKey.objects.filter(**self._identity).first():
            return self._replay(earlier)
        try:
            with self._transaction:
                if not computes_first:
                    self.begin_writing()
                response = handle()
                if isinstance(response, Response) and response.status_code in (200, 201):
                    self._store(response)
                elif self._record:
                    transaction.set_rollback(True)
                return response
        except KeyUsed as used:
            return self._replay(used.record)

    def begin_writing(self) -> None:
        """Open the transaction, which lasts until the answer is stored, and take the key in it."""
        if self._key is None or self._record:
            return
        self._transaction.enter_context(audited_transaction())
        self._record, created = IdempotencyKey.objects.get_or_create(
            **self._identity, defaults={"fingerprint": self._fingerprint}
        )
        if not created:
            raise KeyUsed(self._record)

    def _store(self, response: Response) -> None:
        body = json.dumps(_without_secrets(response.data), cls=JSONEncoder)
        self.begin_writing()
        assert self._record is not None
        self._record.status, self._record.body = response.status_code, body
        self._record.save(update_fields=["status", "body"])

    def _replay(self, record: IdempotencyKey) -> HttpResponseBase:
        if record.fingerprint != self._fingerprint:
            detail = "This key was used for another request. Use a new key for each new request."
            return problem(422, f"{HEADER}: {detail}", [{"field": HEADER, "detail": detail}])
        # Release 1.0.0 stored a webhook's secret.
        body = _without_secrets(json.loads(record.body))
        return Response(body, record.status, headers={"Idempotent-Replayed": "true"})


def _without_secrets(body: dict[str, Any]) -> dict[str, Any]:
    return {name: None if name in NEVER_STORED else value for name, value in body.items()}


def _fingerprint(request: Request) -> str:
    """Return a hash of what the request means. A retry may reorder its keys or use another multipart boundary."""
    data = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    meaning = json.dumps([request.get_full_path(), data], sort_keys=True, default=_file_digest)
    return hashlib.sha256(meaning.encode()).hexdigest()


def _file_digest(upload: UploadedFile) -> str:
    digest = hashlib.sha256()
    for chunk in upload.chunks():
        digest.update(chunk)
    upload.seek(0)
    return digest.hexdigest()
