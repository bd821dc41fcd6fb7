"""Waitress, with spare threads for heavy requests and a stop that answers the requests in hand.

Waitress's own stop waits 5 s, drops the requests that are queued, and sends no more of the replies that are buffered.
"""

import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.db import connections
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server
from waitress.task import ThreadedTaskDispatcher

from oofa_site.turns import SPARE_THREAD
from oofa_site.wsgi import application
from runs.files.tables.sizes import MAX_EXPORT_BYTES

logger = logging.getLogger(__name__)

LARGEST_REQUEST = MAX_EXPORT_BYTES + 32 * 1024 * 1024
"""This exceeds the largest file, so that an upload which is somewhat too large gets our own message."""
GRACE_SECONDS = 45
"""How long a stop waits for the requests in hand. `stop_grace_period` in docker-compose.yml must be longer."""
SWITCH_INTERVAL_SECONDS = 0.001
"""After each query, a light request waits this long for a heavy one to yield. Python's own interval is 5 ms."""


class ThreadPool(ThreadedTaskDispatcher):
    """A pool that keeps the same number of threads for light requests, however many heavy ones there are."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size, self._resizing = 0, threading.Lock()
        self._grow(size)

    @contextmanager
    def spare_thread(self) -> Iterator[None]:
        self._grow(1)
        try:
            yield
        finally:
            self._grow(-1)

    def handler_thread(self, thread_no: int) -> None:
        try:
            super().handler_thread(thread_no)
        finally:
            connections.close_all()

    def _grow(self, threads: int) -> None:
        with self._resizing:
            self._size += threads
            self.set_thread_count(self._size)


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
        self._pool = ThreadPool(threads)
        server = create_server(
            self._answer,
            map=self._sockets,
            _dispatcher=self._pool,
            host=host,
            port=port,
            ident="oofa",
            connection_limit=500,
            max_request_body_size=LARGEST_REQUEST,
            **proxy,
        )
        self.port = getattr(server, "effective_port", port)

    def run(self) -> None:
        """Serve until SIGTERM or Ctrl-C, then answer the requests in hand. A second signal cuts that short."""
        sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, self._count_signal)
        while not self._signals:
            self._poll_sockets()
        for listener in self._all(BaseWSGIServer):
            # The listener's own `close` would also close the pipe by which the threads wake this loop.
            wasyncore.dispatcher.close(listener)
        deadline = time.monotonic() + GRACE_SECONDS
        while (busy := self._close_idle()) and self._signals == 1 and time.monotonic() < deadline:
            self._poll_sockets()
        if busy:
            logger.warning("Stopping with %d requests unanswered", busy)

    def _answer(self, environ: dict[str, Any], start_response: Any) -> Any:
        environ[SPARE_THREAD] = self._pool.spare_thread
        return application(environ, start_response)

    def _count_signal(self, *_: object) -> None:
        self._signals += 1

    def _poll_sockets(self) -> None:
        wasyncore.loop(timeout=0.25, use_poll=True, map=self._sockets, count=1)

    def _all(self, kind: type) -> list[Any]:
        return [each for each in list(self._sockets.values()) if isinstance(each, kind)]

    def _close_idle(self) -> int:
        """Close the idle connections, and return how many still have a request arriving or being answered."""
        busy = 0
        for channel in self._all(HTTPChannel):
            if channel.request or channel.requests or channel.total_outbufs_len:
                busy += 1
            else:
                channel.will_close = True
        return busy
