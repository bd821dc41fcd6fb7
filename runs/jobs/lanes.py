"""Background threads of this process."""

import logging
import queue
import threading
from collections.abc import Callable, Hashable

from django.db import Error as DatabaseError
from django.db import close_old_connections

logger = logging.getLogger(__name__)


class Lane:
    """A queue of calls to one function, served by a few threads. A call that is queued already is not repeated.

    The threads are daemons, unlike a ThreadPoolExecutor's, because stopping the process need not wait for work
    that the database will hand out again.
    """

    def __init__(self, name: str, threads: int, work: Callable[..., object]) -> None:
        self._work = work
        self._queue: queue.SimpleQueue[tuple[Hashable, ...]] = queue.SimpleQueue()
        self._queued: set[tuple[Hashable, ...]] = set()
        self._lock = threading.Lock()
        self._unstarted = [
            threading.Thread(target=self._serve, name=name, daemon=True) for _ in range(threads)
        ]

    def submit(self, *arguments: Hashable) -> None:
        with self._lock:
            while self._unstarted:
                self._unstarted.pop().start()
            if arguments not in self._queued:
                self._queued.add(arguments)
                self._queue.put(arguments)

    def _serve(self) -> None:
        while True:
            arguments = self._queue.get()
            with self._lock:
                self._queued.discard(arguments)
            survive(self._work, *arguments)


def survive(work: Callable[..., object], *arguments: object) -> bool:
    """Call `work` on a healthy database connection, log any failure, and return whether it succeeded."""
    try:
        close_old_connections()
        work(*arguments)
    except DatabaseError as error:
        logger.warning("The database did not answer; the sweep will try again: %s", error)
    except Exception:
        logger.exception("Background work failed")
    else:
        return True
    return False
