"""Telling a double click, or a retry after a lost reply, from a new request."""

import hashlib
import json

from django.http import HttpRequest

from runs.models import IdempotencyKey

FORM_KEY = "form_key"
"""A hidden field that is new each time a form is shown."""


def is_first_submission(request: HttpRequest) -> bool:
    """Call it in the transaction of the write, so that a refused write may be sent again."""
    if FORM_KEY not in request.POST:
        return True
    digest = hashlib.sha256(json.dumps([request.path, sorted(request.POST.lists())]).encode()).hexdigest()
    _, created = IdempotencyKey.objects.get_or_create(
        user=request.user, key=f"page:{digest}", defaults={"fingerprint": digest}
    )
    return created


def fingerprint(*shown: object) -> str:
    """Return a short digest of what a page shows. Sent back with its form, it tells whether that still holds."""
    return hashlib.sha256(repr(shown).encode()).hexdigest()[:20]
