"""Time limits on PostgreSQL, so that one frozen process cannot stop all the others."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from psycopg.pq import TransactionStatus

LIMITS = {
    # After waiting this long for a lock, a request gets 503 and a job is tried again.
    "lock_timeout": "5s",
    # No transaction of ours waits for a plan or a client, so one that is idle this long is frozen.
    "idle_in_transaction_session_timeout": "30s",
}


def impose_limits(connection: Any, **_: Any) -> None:
    """Set our time limits on a new PostgreSQL connection, except those that the operator has set."""
    if connection.vendor != "postgresql":
        return
    with connection.wrap_database_errors:
        session = connection.connection
        is_pooled, unset = _inspect(session)
        wrappers = connection.execute_wrappers
        wrappers[:] = [wrapper for wrapper in wrappers if not isinstance(wrapper, _InEachTransaction)]
        if not unset:
            return
        if is_pooled:
            wrappers.insert(0, _InEachTransaction("; ".join(f"SET LOCAL {limit}" for limit in unset)))
        else:
            session.execute("; ".join(f"SET {limit}" for limit in unset))


def lift_limits(connection: Any) -> None:
    """Remove the time limits for the rest of this transaction, which may wait for a slow disk or pipe."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("; ".join(f"SET LOCAL {name} = 0" for name in LIMITS))


def _inspect(session: Any) -> tuple[bool, list[str]]:
    """Return whether the session goes through a pooler, and an SQL assignment for each limit that it lacks."""
    settings = ", ".join(f"current_setting('{name}')" for name in LIMITS)
    process, *values = session.execute(f"SELECT pg_backend_pid(), {settings}").fetchone()
    unset = [f"{name} = '{LIMITS[name]}'" for name, value in zip(LIMITS, values, strict=True) if value == "0"]
    # A pooler makes up the process id that it announces.
    return process != session.info.backend_pid, unset


@dataclass(frozen=True)
class _InEachTransaction:
    """A wrapper around queries that sets the time limits at the start of each transaction.

    Behind a pooler, a setting of the session would stay with whichever server connection happened to get it.
    """

    limits: str

    def __call__(
        self, execute: Callable[..., Any], sql: str, params: Any, many: bool, context: dict[str, Any]
    ) -> Any:
        connection = context["connection"]
        if connection.connection.info.transaction_status != TransactionStatus.IDLE:
            return execute(sql, params, many, context)
        with transaction.atomic(connection.alias) if connection.get_autocommit() else nullcontext():
            with connection.wrap_database_errors:
                connection.connection.execute(self.limits)
            return execute(sql, params, many, context)
