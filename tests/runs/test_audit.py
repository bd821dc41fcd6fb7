"""Events are stored last, since every write needs the feed's lock from then until its commit."""

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from designs import planning
from runs.audit import audited_transaction, write_events
from runs.demo import load_demo
from runs.models import Event, EventType


def log(project, reason):
    write_events([Event(project=project, type=EventType.MEMBER_CHANGED, reason=reason)])


def test_an_inner_block_that_is_rolled_back_drops_only_its_own_events(project):
    with audited_transaction():
        log(project, "first")
        with pytest.raises(KeyError), audited_transaction():
            log(project, "raised")
            raise KeyError
        with audited_transaction():
            log(project, "refused")
            transaction.set_rollback(True)
        with audited_transaction():
            log(project, "second")
        assert not Event.objects.exists()
    assert list(Event.objects.order_by("pk").values_list("reason", flat=True)) == ["first", "second"]


def test_with_a_key_the_reply_is_built_and_stored_before_the_events(pi):
    experiment = pi.create(factors=list("ABC"), constraints=[{"type": "first", "factors": ["A"]}])
    body = {"responses": [{"order": list("BAC"), "value": 1}]}
    with CaptureQueriesContext(connection) as queries:
        pi.post(f"experiments/{experiment}/responses/", body, 201, **{"Idempotency-Key": "once"})
    statements = [query["sql"] for query in queries if "SAVEPOINT" not in query["sql"]]
    assert statements[-1].startswith('INSERT INTO "runs_event"')
    assert not any("advisory" in statement for statement in statements[:-2])


def test_the_examples_are_planned_outside_any_transaction(pi, project, monkeypatch):
    depths, plan = [], planning.plan

    def watched(problem, history):
        depths.append(len(connection.atomic_blocks))
        return plan(problem, history)

    monkeypatch.setattr(planning, "plan", watched)
    cities, *others = load_demo(pi.user, project)
    assert set(depths) == {len(connection.atomic_blocks)}
    assert (cities.state.measured, cities.state.basis, len(others)) == (27, "schedule", 4)
    assert all(pi.pending(other.pk) for other in others)
