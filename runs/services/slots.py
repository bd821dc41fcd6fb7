"""The bound on the modelling that requests do at once, which leaves the server a thread for everything else."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from runs.errors import NotYet
from runs.jobs.sizes import Size

_for_large, _for_others = threading.BoundedSemaphore(1), threading.BoundedSemaphore(2)
_holding = ContextVar("holding a slot", default=False)


@contextmanager
def slot(size: Size) -> Iterator[None]:
    """Hold one of the few slots in which a request may fit a model. Blocks may be nested.

    Raises `NotYet` if none is free, since waiting would hold a thread too.
    """
    if _holding.get():
        yield
        return
    slots = _for_large if size is Size.LARGE else _for_others
    if not slots.acquire(blocking=False):
        raise NotYet
    _holding.set(True)
    try:
        yield
    finally:
        _holding.set(False)
        slots.release()
