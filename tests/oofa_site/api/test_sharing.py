"""One user must not hold up the others."""

import contextvars
from itertools import permutations

import pytest

from designs import planning
from oofa_site.api import throttling
from runs.jobs import sizes
from runs.jobs.sizes import Size
from runs.models import StoredAnalysis
from runs.services import predictions
from runs.services.slots import slot
from tests.support.api import work

ORDERS = [list(order) for order in permutations("ABCDE")]


@pytest.fixture
def measured(pi):
    def measured(runs=12):
        experiment = pi.create(factors=ORDERS[0], strategy="adaptive")
        responses = [{"order": order, "value": order.index("A")} for order in ORDERS[::7][:runs]]
        pi.post(f"experiments/{experiment}/responses/", {"responses": responses}, 201)
        return f"experiments/{experiment}/"

    return measured


@pytest.fixture
def built(monkeypatch):
    """The number of runs in each model that was built."""
    counts, build = [], planning.Predictor

    def counting(problem, history, fit):
        counts.append(len(history.measured))
        return build(problem, history, fit)

    monkeypatch.setattr(planning, "Predictor", counting)
    return counts


@pytest.fixture
def occupy():
    """Takes a slot as another request would. The function that it returns frees them all."""
    held = []

    def release():
        while held:
            context, block = held.pop()
            context.run(block.__exit__, None, None, None)

    def occupy(*taken):
        for size in taken:
            context, block = contextvars.Context(), slot(size)
            context.run(block.__enter__)
            held.append((context, block))
        return release

    yield occupy
    release()


def test_a_model_is_built_once_for_each_state_of_the_data(pi, measured, built):
    path = measured()
    few, many = (
        pi.post(f"{path}predict/", {"orders": orders})["predictions"] for orders in (ORDERS[-1:], ORDERS)
    )
    assert [row["order"] for row in many] == ORDERS
    assert few[0]["estimate"] == pytest.approx(many[-1]["estimate"])
    pi.post(f"{path}runs/", {"order": ORDERS[-1], "value": 4}, 201)
    assert pi.post(f"{path}predict/", {"orders": ORDERS[-1:]})["predictions"][0]["observed"] == 4
    assert built == [12, 13]


def test_the_model_used_longest_ago_makes_room(pi, measured, built, monkeypatch):
    monkeypatch.setattr(predictions, "MOST_WEIGHT", 12**2 + 14**2)
    first, second, third = map(measured, (12, 13, 14))
    for path in (first, second, first, third, first, second):
        pi.post(f"{path}predict/", {"orders": ORDERS[:1]})
    assert built == [12, 13, 14, 13]


def test_heavy_work_beyond_the_bound_is_asked_to_come_back(pi, measured, occupy):
    known, new = measured(), measured()
    pi.post(f"{known}predict/", {"orders": ORDERS[:1]})
    release = occupy(Size.SMALL, Size.MEDIUM)
    for path, orders in ((new, ORDERS[:1]), (known, ORDERS)):
        reply = pi.send("POST", f"{path}predict/", {"orders": orders})
        assert (reply.status_code, reply["Retry-After"], reply.json()["state"]) == (202, "2", "computing")
    pi.post(f"{known}predict/", {"orders": ORDERS[:1]})
    assert pi.get(f"{new}analysis/")["state"] == "computing"
    work()
    assert pi.get(f"{new}analysis/")["state"] == "ready"
    release()
    pi.post(f"{new}predict/", {"orders": ORDERS})


def test_large_work_takes_no_slot_of_small_work(pi, measured, occupy, monkeypatch):
    monkeypatch.setattr(sizes, "MEDIUM_RUNS", 12)
    small, large = measured(12), measured(13)
    pi.post(f"{large}predict/", {"orders": ORDERS}, 202)
    work()
    release = occupy(Size.LARGE)
    pi.post(f"{large}predict/", {"orders": ORDERS}, 202)
    pi.post(f"{small}predict/", {"orders": ORDERS})
    release()
    assert len(pi.post(f"{large}predict/", {"orders": ORDERS})["predictions"]) == len(ORDERS)


def test_the_fit_of_a_small_experiment_is_not_stretched_over_a_large_one(pi, measured, monkeypatch):
    monkeypatch.setattr(sizes, "MEDIUM_RUNS", 12)
    path = measured(12)
    pi.post(f"{path}predict/", {"orders": ORDERS[:1]})
    for status in (202, 200):
        pi.post(f"{path}runs/", {"order": ORDERS[-1], "value": 4}, 201)
        pi.post(f"{path}predict/", {"orders": ORDERS[:1]}, status)
        work()


def test_another_planners_fit_is_not_used(pi, measured, monkeypatch):
    path = measured()
    pi.get(f"{path}analysis/")
    monkeypatch.setattr(sizes, "SMALL_RUNS", 5)
    StoredAnalysis.objects.update(planner_version="0", data={"fit": {"old": 1}, "readings": "old"})
    pi.post(f"{path}predict/", {"orders": ORDERS[:1]}, 202)
    assert pi.get(f"{path}analysis/")["readings"] == []
    work()
    pi.post(f"{path}predict/", {"orders": ORDERS[:1]})


def test_each_user_has_a_rate_limit_of_their_own(pi, viewer, settings, monkeypatch):
    settings.RATE_LIMIT, now = 3, 1000
    monkeypatch.setattr(throttling, "_windows", {})
    monkeypatch.setattr(throttling, "monotonic", lambda: now)
    for _ in range(3):
        pi.get("projects/")
    now += 15
    refusal = pi.send("POST", "projects/", {"slug": "late"})
    assert (refusal.status_code, refusal["Retry-After"]) == (429, "45")
    assert "3 requests a minute" in refusal.json()["detail"]
    viewer.get("projects/")
    now += 45
    assert len(pi.get("projects/")["results"]) == 1
