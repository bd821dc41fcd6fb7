import pytest

from tests.support.servers import Service


@pytest.fixture
def on_postgres(postgres, redis):
    """The environment of a full deployment."""
    return {"DATABASE_URL": postgres.migrated_database(), "REDIS_URL": redis.url}


@pytest.fixture(params=["sqlite", "postgresql"])
def service(request, tmp_path):
    """The running product on each engine; with PostgreSQL, two Celery workers plan."""
    options = (
        {"workers": 2, **request.getfixturevalue("on_postgres")} if request.param == "postgresql" else {}
    )
    with Service(tmp_path, OOFA_WEBHOOK_ALLOW="127.0.0.1", **options) as service:
        yield service
