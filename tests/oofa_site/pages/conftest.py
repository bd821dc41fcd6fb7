import pytest

from tests.oofa_site.pages.visitor import Visitor


@pytest.fixture
def as_pi(pi):
    return Visitor(pi.user)


@pytest.fixture
def as_technician(technician):
    return Visitor(technician.user)


@pytest.fixture
def as_viewer(viewer):
    return Visitor(viewer.user)


@pytest.fixture
def cities(pi):
    return pi.create(response={"name": "Distance", "unit": "km"})


@pytest.fixture
def plate(pi):
    """Twelve runs of four factors, all waiting at once."""
    return pi.create(name="Plate", factors=list("ABCD"), strategy="fixed_design", max_runs=12, batch_size=12)
