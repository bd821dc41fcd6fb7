"""Waitress, with a stop that answers the requests in hand.

Its own waits 5 s, drops the requests that are queued, and sends no more of the replies that are buffered.
"""

import logging
import signal
import time
from typing import Any

from django.conf import settings
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server

from oofa_site.wsgi import application

logger = logging.getLogger(__name__)

LARGEST_REQUEST = 64 * 1024 * 1024
"""Above the limit for files, so that an upload which is somewhat too large gets our own message."""
GRACE_SECONDS = 45
"""docker-compose.yml must allow more."""


class Server:
    def __init__(self, host: str, port: int, threads: int) -> None:
        proxy: dict[str, Any] = {}
        if settings.TRUSTED_PROXY:
            proxy = {
                "trusted_proxy": settings.TRUSTED_PROXY,
                "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
            }
        self._sockets: dict[int, Any] = {}
        self._signals = 0
        server = create_server(
            application,
            map=self._sockets,
            host=host,
            port=port,
            threads=threads,
            ident="oofa",
            connection_limit=500,
            max_request_body_size=LARGEST_REQUEST,
            **proxy,
        )
        self.port = getattr(server, "effective_port", port)

    def run(self) -> None:
        """Until SIGTERM or Ctrl-C, and then until every request is answered. A second signal cuts that short."""
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, self._count_signal)
        while not self._signals:
            self._turn()
        for listener in self._all(BaseWSGIServer):
            wasyncore.dispatcher.close(listener)  # its own `close` would also end the threads' way to wake us
        deadline = time.monotonic() + GRACE_SECONDS
        while (busy := self._close_idle()) and self._signals == 1 and time.monotonic() < deadline:
            self._turn()
        if busy:
            logger.warning("Stopping with %d requests unanswered", busy)

    def _count_signal(self, *_: object) -> None:
        self._signals += 1

    def _turn(self) -> None:
        wasyncore.loop(timeout=0.25, use_poll=True, map=self._sockets, count=1)

    def _all(self, kind: type) -> list[Any]:
        return [each for each in list(self._sockets.values()) if isinstance(each, kind)]

    def _close_idle(self) -> int:
        """Returns how many connections still have a request arriving, in hand or being answered."""
        busy = 0
        for channel in self._all(HTTPChannel):
            if channel.request or channel.requests or channel.total_outbufs_len:
                busy += 1
            else:
                channel.will_close = True
        return busy
