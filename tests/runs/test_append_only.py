import pytest
from django.db import IntegrityError, connection, transaction

from runs.models import Event, Measurement


@pytest.mark.parametrize("model", [Measurement, Event])
def test_the_database_refuses_to_change_or_delete_a_row(pi, model):
    pi.play(pi.create(), runs=1)
    before = list(model.objects.values())
    table = model._meta.db_table
    connection.check_constraints()  # PostgreSQL will not even try to truncate while checks are deferred
    wipe = {
        "sqlite": f"REPLACE INTO {table} SELECT * FROM {table}",
        "postgresql": f"TRUNCATE {table} CASCADE",
    }
    for statement in (
        f"UPDATE {table} SET reason = 'edited'",
        f"DELETE FROM {table}",
        wipe[connection.vendor],
    ):
        with (
            pytest.raises(IntegrityError, match="append-only"),
            transaction.atomic(),
            connection.cursor() as cursor,
        ):
            cursor.execute(statement)
    assert list(model.objects.values()) == before
