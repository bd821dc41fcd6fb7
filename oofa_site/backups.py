"""Backups that restore into either database engine, in this release or any later one.

A backup is gzipped JSON lines: a header with the format version and the applied migrations; for
each table a line that names it and its fields, then one list per row; and last the row count.
Restoring rebuilds the schema of those migrations and loads the rows. Later migrations then carry
the data forward as they would in a live database.
"""

import gzip
import json
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from django.apps.registry import Apps
from django.core.exceptions import FieldDoesNotExist, ValidationError
from django.core.management import CommandError
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from oofa_site.database.ids import APPS, advance_ids, our_models
from oofa_site.database.limits import lift_limits

FORMAT = "oofa-backup"
FORMAT_VERSION = 1
PIPE = Path("-")
BATCH = 2000
DAMAGE = (
    EOFError,
    ValueError,
    TypeError,
    LookupError,
    zlib.error,
    gzip.BadGzipFile,
    FieldDoesNotExist,
    ValidationError,
    IntegrityError,
    DataError,
)
Migrations = list[tuple[str, str]]


def write_backup(path: Path) -> int:
    """Write a backup and return its number of rows. The file appears only once whole, readable by its owner only."""
    loader = MigrationLoader(connection)
    migrations = _applied(loader)
    if not migrations:
        raise CommandError("This database is empty. Check OOFA_DATA_DIR and DATABASE_URL.")
    apps = _apps_at(loader, migrations, "This database")
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "created_at": timezone.now(),
        "migrations": migrations,
    }
    rows = 0
    try:
        with (
            _destination(path) as destination,
            gzip.open(destination, "wt", encoding="utf-8", compresslevel=6) as file,
            _snapshot(),
        ):
            file.write(_line(header))
            for model in our_models(apps):
                fields = [field.attname for field in model._meta.concrete_fields]
                file.write(_line({"model": model._meta.label_lower, "fields": fields}))
                for row in _rows(model, fields):
                    file.write(_line(row))
                    rows += 1
            file.write(_line({"rows": rows}))
    except OSError as error:
        raise CommandError(f"Cannot write {path}: {error.strerror}.") from None
    return rows


def restore_backup(path: Path) -> int:
    """Load all of a backup's rows or none, at the backup's own schema, and return the number of rows."""
    try:
        with gzip.open(sys.stdin.buffer if path == PIPE else path, "rt", encoding="utf-8") as file:
            lines = map(json.loads, file)
            migrations, made_at = _read_header(next(lines, None))
            apps = _prepare_schema(migrations)
            with transaction.atomic():
                lift_limits(connection)
                rows = _load(apps, lines)
                advance_ids(our_models(apps), made_at)
    except DAMAGE as error:
        raise CommandError(f"{path} is damaged or is no backup, and nothing was restored: {error}") from None
    except OSError as error:
        raise CommandError(f"Cannot read {path}: {error.strerror}.") from None
    return rows


def _line(value: object) -> str:
    return json.dumps(value, default=datetime.isoformat, separators=(",", ":")) + "\n"


def _looks_like_backup(path: Path) -> bool:
    try:
        with gzip.open(path) as file:
            return FORMAT.encode() in file.read(100) or path.stat().st_size == 0
    except (OSError, EOFError, zlib.error):
        return False


def _applied(loader: MigrationLoader) -> Migrations:
    return sorted(key for key in loader.applied_migrations if key[0] in APPS)


def _apps_at(loader: MigrationLoader, migrations: Migrations, subject: str) -> Apps:
    if any(key not in loader.graph.nodes for key in migrations):
        raise CommandError(f"{subject} comes from a newer release. Install that release, or a later one.")
    return loader.project_state(migrations).apps


def _rows(model: Any, fields: list[str]) -> Iterator[tuple[Any, ...]]:
    """Yield a table's rows, read in batches by key, since server-side cursors do not work behind a pooler."""
    rows = rest = model._base_manager.order_by("pk").values_list("pk", *fields)
    while batch := list(rest[:BATCH]):
        yield from (row[1:] for row in batch)
        rest = rows.filter(pk__gt=batch[-1][0])


@contextmanager
def _destination(path: Path) -> Iterator[IO[bytes]]:
    if path == PIPE:
        if sys.stdout.isatty():
            raise CommandError("A backup is not for the screen. Send it to a file: oofa backup - > FILE")
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if path.exists() and not _looks_like_backup(path):
        raise CommandError(
            f"{path} exists and is not a backup, so it will not be replaced. Choose another name."
        )
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, "backup")
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


@contextmanager
def _snapshot() -> Iterator[None]:
    """Read the database as it is at one moment during the block, without holding up any writer."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            lift_limits(connection)
            yield
        return
    # atomic() is no use here, because it is configured to take SQLite's write lock.
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _read_header(header: Any) -> tuple[Migrations, datetime]:
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ValueError("it does not start as a backup does")
    if header["format_version"] > FORMAT_VERSION:
        raise CommandError("The backup comes from a newer release. Install that release, or a later one.")
    return [(app, name) for app, name in header["migrations"]], datetime.fromisoformat(header["created_at"])


def _prepare_schema(migrations: Migrations) -> Apps:
    """Migrate an empty database to exactly these migrations, and return the models as they were then."""
    executor = MigrationExecutor(connection)
    apps = _apps_at(executor.loader, migrations, "The backup")
    applied = _applied(executor.loader)
    if applied:
        if any(
            model._base_manager.exists()
            for model in our_models(_apps_at(executor.loader, applied, "This database"))
        ):
            raise CommandError(
                "This database already holds data. Restore into a new OOFA_DATA_DIR or an empty PostgreSQL "
                "database, before the first `oofa serve` there."
            )
        if not set(applied) <= set(migrations):
            executor.migrate([(app, None) for app in reversed(APPS)])
    last_of_each_app = dict(sorted(migrations))  # Migration names sort by their numbers.
    MigrationExecutor(connection).migrate(list(last_of_each_app.items()))
    return apps


def _load(apps: Apps, lines: Iterator[Any]) -> int:
    model: Any = None
    fields: list[Any] = []
    batch: list[Any] = []
    rows = 0
    for line in lines:
        if batch and (isinstance(line, dict) or len(batch) == BATCH):
            model._base_manager.bulk_create(batch)
            batch = []
        if isinstance(line, list):
            batch.append(_instance(model, fields, line))
            rows += 1
        elif "model" in line:
            model = apps.get_model(line["model"])
            fields = [model._meta.get_field(name) for name in line["fields"]]
        # Reading on to the end also makes gzip compare its checksum.
        elif line["rows"] == rows and next(lines, None) is None:
            return rows
    raise ValueError("rows are missing")


def _instance(model: Any, fields: list[Any], row: list[Any]) -> Any:
    values = zip(fields, row, strict=True)
    return model(**{field.attname: field.to_python(value) for field, value in values})
