"""Variables, other responses, queued runs and the archive, as a technician meets them."""

import pytest

from oofa_site.pages.forms.variables import field_name
from runs.models import Run

SALT, MIXER, IMPURITY, STABLE = map(field_name, ["Salt mass", "Mixer", "Impurity", "Stable"])
ORDER = ["Water", "Oil", "Salt"]


@pytest.fixture
def cream(pi):
    return pi.create(
        factors=[{"name": "Water", "description": "50 mL"}, "Oil", "Salt"],
        strategy="adaptive",
        response={"name": "Yield", "unit": "%", "bounds": [0, None]},
        constraints=[{"type": "before", "factors": ["Water", "Oil"]}],
        variables=[
            {"name": "Salt mass", "unit": "g", "factor": "Salt", "range": [0, 5]},
            {"name": "Mixer", "levels": ["slow", "fast"]},
        ],
        other_responses=[
            {"name": "Impurity", "unit": "%", "at_most": 2},
            {"name": "Stable", "kind": "pass_fail"},
        ],
    )


def test_an_order_of_ones_own_is_queued_once(as_technician, cream):
    page = as_technician.open(f"/experiments/{cream}/queue/")
    assert "Give a value." in page.press("Queue it").text
    typed = {"order": ORDER[::-1], f"queue-{SALT}": "7,5 g", f"queue-{MIXER}": "fast", "note": "For Friday"}
    saved, _ = (page.press("Queue it", typed) for _ in range(2))
    run = Run.objects.get(stage="manual")
    assert f"Run {run.number} is queued. Breaks a rule: Water must come before Oil. Salt mass" in saved.text
    assert (run.status, run.order, run.note) == ("pending", ORDER[::-1], "For Friday")
    assert run.variables == {"Salt mass": 7.5, "Mixer": "fast"}


def test_the_what_if_panel_queues_with_values_in_sequence(as_technician, cream):
    page = as_technician.open(f"/experiments/{cream}/queue/")
    token = page.form("Queue it")["fields"]["csrfmiddlewaretoken"]
    page.client.post(page.path, {"order": ORDER, "variable": ["2.5", "slow"], "csrfmiddlewaretoken": token})
    assert Run.objects.get(stage="manual").variables == {"Salt mass": 2.5, "Mixer": "slow"}
