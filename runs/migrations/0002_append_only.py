"""Make the database itself refuse to change or delete a measurement or an event.

On SQLite, Django alters a table by rebuilding it, which drops its triggers. A later migration that
alters either table must create them again; tests/runs/test_append_only.py fails if it does not.
"""

from typing import Any

from django.db import migrations

TABLES = ("runs_measurement", "runs_event")
MESSAGE = "measurements and events are append-only"


def protect(apps: Any, editor: Any) -> None:
    if editor.connection.vendor == "postgresql":
        editor.execute(
            "CREATE FUNCTION runs_refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{MESSAGE}'; END $$"
        )
        for table in TABLES:
            editor.execute(
                f"CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
                "FOR EACH STATEMENT EXECUTE FUNCTION runs_refuse_change()"
            )
        return
    refuse = f"BEGIN SELECT RAISE(ABORT, '{MESSAGE}'); END"
    # INSERT OR REPLACE deletes the rows in its way without firing a delete trigger.
    in_the_way = {
        "runs_event": "id = NEW.id",
        "runs_measurement": "id = NEW.id OR (run_id = NEW.run_id AND kind = 'response' AND NEW.kind = 'response')",
    }
    for table in TABLES:
        editor.execute(f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}")
        editor.execute(f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}")
        editor.execute(
            f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} "
            f"WHEN EXISTS (SELECT 1 FROM {table} WHERE {in_the_way[table]}) {refuse}"
        )


def unprotect(apps: Any, editor: Any) -> None:
    if editor.connection.vendor == "postgresql":
        editor.execute("DROP FUNCTION runs_refuse_change() CASCADE")
        return
    for table in TABLES:
        for action in ("update", "delete", "replace"):
            editor.execute(f"DROP TRIGGER {table}_no_{action}")


class Migration(migrations.Migration):
    dependencies = [("runs", "0001_initial")]
    operations = [migrations.RunPython(protect, unprotect)]
