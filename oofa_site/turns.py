"""Heavy requests take turns, so that they cannot hold up the light ones.

A request that reads or writes many runs at once calls `take_turn`. There is one line for the requests that take
seconds and one for the shorter ones, and each line is served one request at a time. Nobody is turned away.
"""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext

from django.db import connection
from django.http import HttpRequest, HttpResponse

from designs.models import Experiment

MANY_ROWS = 200
"""A request that goes through more runs, events or experiments than this is heavy."""
MANY_BYTES = 32 * 1024
"""A longer file may take seconds to read."""
SPARE_THREAD = "oofa.spare_thread"
"""The key under which our server offers a context manager that adds a thread for as long as it is open."""
_TURN = "oofa.turn"

_long_line, _short_line = threading.RLock(), threading.RLock()


class TurnMiddleware:
    """End a request's turn once its reply has been rendered."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with ExitStack() as turn:
            request.META[_TURN] = turn
            return self.get_response(request)


def take_turn(request: HttpRequest, *, long: bool) -> None:
    """Wait until this request is first in its line. A request takes one turn, so a second call does nothing.

    Call it once the user is known, and outside any transaction. Whatever was read before may be stale afterwards.
    """
    turn: ExitStack | None = request.META.pop(_TURN, None)
    if turn is None:
        return
    turn.enter_context(spare_thread(request))
    line = _long_line if long else _short_line
    if not line.acquire(blocking=False):
        connection.close()  # so that those who wait do not use up the database's connections
        line.acquire()
    turn.callback(line.release)


def spare_thread(request: HttpRequest) -> AbstractContextManager[object]:
    """Return a context in which the server has one more thread, for a request that is about to wait."""
    context: AbstractContextManager[object] = request.META.get(SPARE_THREAD, nullcontext)()
    return context


def experiment_in_turn(
    request: HttpRequest,
    experiment: Experiment,
    read_again: Callable[[], Experiment],
    *,
    is_brief: bool = False,
    has_large_file: bool = False,
) -> Experiment:
    """Wait until the request may go through all of an experiment's runs, and return the experiment as it is by then.

    Brief work, such as an amendment, needs about a second at most, so it waits only if there are many runs.
    """
    has_many_runs = experiment.state.last_run_number > MANY_ROWS
    if is_brief and not has_many_runs:
        return experiment
    take_turn(request, long=not is_brief and (has_many_runs or has_large_file or has_large_body(request)))
    return read_again()


def has_large_body(request: HttpRequest) -> bool:
    """Return whether the request announces a body that may take seconds to read."""
    length = request.headers.get("Content-Length", "")
    return length.isdecimal() and int(length) > MANY_BYTES
