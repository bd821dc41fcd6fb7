"""Holding an uploaded file while the user answers questions about it and looks at its preview.

Each file is a row of the session table, apart from the user's own session: it expires by itself, any web
process can read it, and no other request has to load it.
"""

import base64
import zlib
from dataclasses import dataclass

from django.contrib.sessions.backends.db import SessionStore

from accounts.models import User

HELD_SECONDS = 3600


@dataclass(frozen=True)
class Upload:
    key: str
    name: str
    content: bytes


def hold(user: User, name: str, content: bytes) -> Upload:
    SessionStore.clear_expired()
    store = SessionStore()
    # A large export shrinks to a fraction, and the database is written to for that much less time.
    packed = base64.b64encode(zlib.compress(content, level=1)).decode()
    store.update({"holder": user.pk, "name": name, "packed": packed})
    store.set_expiry(HELD_SECONDS)
    store.create()
    return Upload(str(store.session_key), name, content)


def find(user: User, key: str) -> Upload | None:
    store = SessionStore(key)
    if store.get("holder") != user.pk or "packed" not in store:
        return None
    return Upload(key, store["name"], zlib.decompress(base64.b64decode(store["packed"])))
