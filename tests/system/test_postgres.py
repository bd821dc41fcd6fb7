"""Locks on PostgreSQL, reached directly and through PgBouncer's transaction pooling."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from oofa_site.database.setup import SETUP_LOCK
from runs.audit import FEED_LOCK
from tests.support import live
from tests.support.servers import PgBouncer, Service, wait_for

LIMITS = """
from django.db import connection, transaction
def show():
    cursor = connection.cursor()
    cursor.execute("SELECT current_setting('lock_timeout'), current_setting('idle_in_transaction_session_timeout')")
    print(*cursor.fetchone())
show()
transaction.atomic(show)()
"""


@pytest.fixture(scope="module")
def pooler(postgres, needs):
    with PgBouncer(
        needs(shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer"), "PgBouncer"), postgres
    ) as it:
        yield it


@pytest.fixture
def database(postgres):
    return postgres.new_database()


@pytest.fixture
def operator(database):
    with psycopg.connect(database, autocommit=True) as connection:
        yield connection


@pytest.fixture(params=["direct", "pooled"])
def service(request, tmp_path, database):
    url = request.getfixturevalue("pooler").url(database) if request.param == "pooled" else database
    return Service(tmp_path, DATABASE_URL=url)


def test_a_frozen_holder_of_the_feed_lock_costs_a_retry_and_no_more(service, operator):
    with service, service.client() as client, live.signed_in(service) as browser:
        experiment = live.create(client)
        [run] = live.pending(client, experiment)
        post = {
            "url": f"runs/{run['id']}/response/",
            "json": {"value": 1},
            "headers": {"Idempotency-Key": "k"},
        }
        form = {"csrfmiddlewaretoken": browser.cookies["csrftoken"]}
        with ThreadPoolExecutor() as pool, operator.transaction():
            operator.execute("SELECT pg_advisory_xact_lock(%s)", [FEED_LOCK])
            page = pool.submit(
                browser.post, "/projects/new/", data={**form, "name": "New", "slug": "new"}, timeout=30
            )
            reply = client.post(**post, timeout=30)
            assert (reply.status_code, reply.headers["Retry-After"]) == (503, "1")
            assert page.result().status_code == 503 and "did not answer in time" in page.result().text
            assert client.post(**post, timeout=4).status_code == 503, "the next writer does not wait as long"
        assert client.post(**post).status_code == 201


def test_the_limits_hold_for_every_statement_unless_the_operator_has_set_their_own(service, operator):
    operator.execute(f"ALTER DATABASE {operator.info.dbname} SET lock_timeout = '1min'")
    assert service.oofa("shell", "--no-imports", "--command", LIMITS).splitlines() == ["1min 30s"] * 2


def test_behind_a_pooler_nothing_stays_in_a_session(tmp_path, database, pooler, operator):
    url = pooler.url(database)
    # With several server connections, taken in turns, no two transactions in a row share one.
    with psycopg.connect(url) as one, psycopg.connect(url) as two, psycopg.connect(url) as three:
        for connection in (one, two, three):
            connection.execute("SELECT 1")
    service = Service(tmp_path, DATABASE_URL=url)
    with service, service.client() as client, live.signed_in(service) as browser:
        live.finish(client, live.create(client, batch_size=96))
        assert browser.get("/tokens/").status_code == 200
        assert "Wrote" in service.oofa("backup", tmp_path / "backup.gz")
    assert operator.execute("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'").fetchone() == (0,)
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as other:
        assert {other.execute("SHOW lock_timeout").fetchone() for _ in range(10)} == {("0",)}


def test_servers_that_start_together_say_why_they_wait_and_make_one_admin(
    tmp_path, database, pooler, operator
):
    services = [Service(tmp_path / name, DATABASE_URL=pooler.url(database)) for name in "ab"]
    with ThreadPoolExecutor() as pool:
        try:
            with operator.transaction():
                operator.execute("SELECT pg_advisory_xact_lock(%s)", [SETUP_LOCK])
                starts = [pool.submit(service.web.start) for service in services]
                wait_for(
                    lambda: all(each.web.child and "Waiting for" in each.web.output() for each in services)
                )
            assert sum("with the password" in start.result().output() for start in starts) == 1
        finally:
            for service in services:
                service.web.kill()
