import gc
import os
import shutil

import pytest
from hypothesis import settings

from accounts.models import Membership, Project, User
from oofa_site.cli import GC_THRESHOLD
from runs.mail.delivery import deliver_mail
from tests.support.api import Api
from tests.support.servers import Postgres, Redis, postgres_program

gc.set_threshold(GC_THRESHOLD)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "db" in item.fixturenames or item.get_closest_marker("django_db"):
            item.add_marker("database")
    if not os.environ.get("OOFA_TEST_DATABASE_URL"):
        elsewhere = tuple(os.environ.get("OOFA_TEST_ONLY_ON_POSTGRES", "").split())
        items[:] = [
            item
            for item in items
            if not (item.get_closest_marker("database") and item.nodeid.startswith(elsewhere))
        ]
    yield
    # The slow files first, so that parallel processes end together.
    items.sort(key=lambda item: item.path.parent.name != "system")


@pytest.fixture(scope="session")
def needs():
    """`needs(path, what)` skips a test whose program is missing, except in CI, where that fails."""

    def needs(path, what):
        if not path:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
        return path

    return needs


@pytest.fixture(scope="session")
def postgres(needs):
    needs(postgres_program("initdb"), "PostgreSQL's server")
    with Postgres() as server:
        yield server


@pytest.fixture
def redis(needs, tmp_path):
    needs(shutil.which("redis-server"), "Redis")
    with Redis(tmp_path) as server:
        yield server


@pytest.fixture
def project(db):
    return Project.objects.create(slug="lab", name="The lab")


@pytest.fixture
def member(project):
    """`member(name, role)` adds a user, with the password "secret", and returns their API client."""

    def member(name, role, project=project):
        user = User.objects.create_user(name, password="secret")
        Membership.objects.create(user=user, project=project, role=role)
        return Api(user)

    return member


@pytest.fixture
def pi(member):
    return member("pi", "pi")


@pytest.fixture
def technician(member):
    return member("technician", "technician")


@pytest.fixture
def viewer(member):
    return member("viewer", "viewer")


@pytest.fixture
def outsider(member):
    """A PI, but of another project."""
    return member("outsider", "pi", Project.objects.create(slug="elsewhere", name="Elsewhere"))


@pytest.fixture
def sent(db, settings, mailoutbox):
    """Turns mail on. `sent()` sends what is due, and returns those messages."""
    settings.SENDS_MAIL, settings.PUBLIC_URL = True, "http://oofa.example"

    def sent():
        mailoutbox.clear()
        deliver_mail()
        return list(mailoutbox)

    return sent
