"""Readings, limits, passes, bounds, blocks and failures, from the API to the planner and back."""

from datetime import UTC, datetime, timedelta
from itertools import permutations
from random import Random

import pytest

from designs.models import Experiment
from runs.models import Measurement
from runs.queries import load_history
from runs.services.recording import Entry, record_entries
from tests.support.api import work

FACTORS = ["Acid", "Base", "Salt", "Water"]
ORDERS = [list(order) for order in permutations(FACTORS)]


@pytest.fixture
def create(pi):
    return lambda **fields: pi.create(**{"factors": FACTORS, "strategy": "adaptive", "seed": 1, **fields})


def history(experiment):
    return load_history(Experiment.objects.get(pk=experiment))


def log(api, run, status=201, **body):
    return api.post(f"runs/{run['id']}/response/", body, status)


def test_readings_are_one_run_with_their_mean(pi, create):
    experiment = create()
    [run] = pi.pending(experiment)
    stored = log(pi, run, readings=[71, 72, 76], block=" Plate  2")
    assert (stored["value"], stored["readings"], stored["block"]) == (73, [71, 72, 76], "Plate 2")
    assert log(pi, run, 200, readings=[71, 72, 76]) == stored
    for other in ({"value": 73}, {"readings": [71, 72, 76], "block": "Plate 3"}):
        log(pi, run, 409, **other)
    assert [(seen.value, seen.block) for seen in history(experiment).measured] == [(73, "Plate 2")]
    assert pi.events(experiment, "response.recorded")[0]["after"]["readings"] == [71, 72, 76]


@pytest.mark.parametrize(
    ("response", "body", "field", "cause"),
    [
        ({}, {"value": 1, "readings": [1]}, "readings", "not both"),
        ({}, {"readings": []}, "readings", "1 to 100 readings"),
        ({}, {"readings": [1] * 101}, "readings", "at most 100"),
        ({}, {"censored": "below"}, "value", "Give a value"),
        ({}, {"value": 1, "censored": "under"}, "censored", "below, above"),
        ({}, {"value": 1, "block": "x" * 101}, "block", "100 characters"),
        ({"bounds": [0, 100]}, {"value": 140}, "value", "above the upper bound"),
        ({"bounds": [0, None]}, {"readings": [5, -1]}, "readings", "below the lower bound"),
        ({"kind": "pass_fail"}, {"value": 0.5}, "value", "1 or 0"),
        ({"kind": "pass_fail"}, {"readings": [1, 0]}, "readings", "disagree"),
        ({"kind": "pass_fail"}, {"value": 1, "censored": "above"}, "censored", "cannot be censored"),
    ],
)
def test_a_bad_response_is_named_on_every_route(pi, create, response, body, field, cause):
    experiment = create(response=response, batch_size=2)
    done, waiting = pi.pending(experiment)
    log(pi, done, value=1)
    routes = [
        (f"runs/{waiting['id']}/response/", body, field),
        (f"experiments/{experiment}/runs/", {**body, "order": FACTORS}, field),
        (
            f"experiments/{experiment}/responses/",
            {"responses": [{**body, "order": FACTORS}]},
            f"responses[0].{field}",
        ),
    ]
    if body != {"censored": "below"}:
        routes.append((f"runs/{done['id']}/correct/", {**body, "reason": "Misread"}, field))
    for path, sent, named in routes:
        [error] = pi.post(path, sent, 400)["errors"]
        assert error["field"] == named and cause in error["detail"]
    assert Measurement.objects.count() == 1


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"response": {"bounds": [5, 5]}}, "response.bounds"),
        ({"response": {"bounds": [9, 1]}}, "response.bounds"),
        ({"response": {"bounds": [0, 9], "kind": "pass_fail"}}, "response.bounds"),
        ({"response": {"kind": "score"}}, "response.kind"),
        ({"response": {"kind": "pass_fail"}, "noise_sd": 0.3}, "noise_sd"),
        ({"response": {"bounds": [0, 100]}, "goal": "target", "target": 120}, "target"),
    ],
)
def test_a_response_that_makes_no_sense_is_refused(pi, fields, named):
    assert pi.post("experiments/", {"factors": FACTORS, **fields}, 400)["errors"][0]["field"] == named


def test_a_correction_changes_what_it_names_and_the_trail_keeps_the_rest(pi, create):
    experiment = create()
    run = log(pi, pi.pending(experiment)[0], readings=[0.002, 0.002], censored="below", block="Lot 7")

    def correct(**body):
        stored = pi.post(f"runs/{run['id']}/correct/", {"reason": "Misread", **body})
        return [stored[name] for name in ("value", "readings", "censored", "block")]

    assert correct(block="Lot 8") == [0.002, [0.002, 0.002], "below", "Lot 8"]
    assert correct(censored=None) == [0.002, [0.002, 0.002], None, "Lot 8"]
    assert correct(value=0.004) == [0.004, None, None, "Lot 8"]
    assert pi.events(experiment, "response.corrected")[0]["before"]["block"] == "Lot 7"
    assert Measurement.objects.first().details == {
        "readings": [0.002] * 2,
        "censored": "below",
        "block": "Lot 7",
    }


def test_bounds_can_be_set_later_unless_a_run_lies_beyond_them(pi, create):
    experiment = create(response={"name": "Yield"})
    log(pi, pi.pending(experiment)[0], value=104)
    path = f"experiments/{experiment}/"
    assert "Run 1 does not fit" in pi.patch(path, {"response": {"bounds": [0, 100]}}, 400)["detail"]
    changed = pi.patch(path, {"response": {"bounds": [0, None]}})["response"]
    assert changed == {"name": "Yield", "unit": "", "kind": "number", "bounds": [0, None]}


def test_a_pass_or_fail_experiment_estimates_chances(pi, create):
    experiment = create(response={"kind": "pass_fail"}, max_runs=16)
    pi.play(experiment, lambda order: int(order.index("Acid") > order.index("Base")))
    shown = pi.get(f"experiments/{experiment}/")
    result = shown["result"]
    assert shown["goal"] == "maximize"
    assert 0 < result["interval"][0] < result["estimate"] < result["interval"][1] <= 1
    assert result["estimate"] > 0.7


def test_a_day_that_reads_higher_is_named_and_does_not_win(pi, create):
    experiment, noise, monday = create(goal="maximize"), Random(0), datetime(2026, 3, 2, 9, tzinfo=UTC)

    def truth(order):
        return 50 - 2 * order.index("Salt") + order.index("Acid")

    def entry(order, day):
        value, time = truth(order) + 8 * day + noise.gauss(0, 0.3), monday + timedelta(days=day)
        return {"order": order, "value": value, "measured_at": time.isoformat()}

    tuesday = [order for order in ORDERS if order[0] != "Salt"][::2]
    entries = [entry(order, 0) for order in ORDERS if order not in tuesday[2:]] + [
        entry(o, 1) for o in tuesday
    ]
    pi.post(f"experiments/{experiment}/responses/", {"responses": entries}, 201)
    work()
    result, analysis = (
        pi.get(f"experiments/{experiment}/")["result"],
        pi.get(f"experiments/{experiment}/analysis/"),
    )
    assert truth(result["order"]) == 53
    [shift] = analysis["shifts"]
    assert shift["text"].startswith("Tuesday 3 March 2026 reads") and "allowed for" in shift["text"]
    assert shift["estimate"] == pytest.approx(8, abs=0.6)
    assert analysis["chance_better"] == result["chance_better"]


def test_the_undated_rows_of_each_import_are_a_block_and_have_no_sequence(pi, create):
    experiment = Experiment.objects.get(pk=create())
    dated = Entry(3, order=ORDERS[2], measured_at=datetime(2026, 3, 2, tzinfo=UTC))
    record_entries(
        pi.user, experiment, [Entry(1, order=ORDERS[0]), Entry(2, order=ORDERS[1]), dated], imported=True
    )
    record_entries(pi.user, experiment, [Entry(4, order=ORDERS[3])], imported=True)
    first, second, third, fourth = history(experiment.pk).measured
    assert first.block == second.block != fourth.block
    assert third.block == "Monday 2 March 2026"
    assert third.time < first.time == second.time < fourth.time


def test_failures_are_learnt_from_and_named(pi, create):
    experiment, failures = create(factors=[*FACTORS, "Oil"], max_runs=20, stop_early=False), 0
    while runs := pi.pending(experiment):
        order = runs[0]["order"]
        if order.index("Acid") < order.index("Base"):
            failures += 1
            pi.post(f"runs/{runs[0]['id']}/fail/", {"reason": "It gelled", "retry": False})
        else:
            pi.respond(runs[0], 3 * order.index("Acid") - order.index("Base") + 0.37 * order.index("Oil"))
    assert failures <= 6
    assert any("Acid before Base" in warning for warning in pi.get(f"experiments/{experiment}/")["warnings"])


def test_an_order_that_keeps_failing_is_pointed_out(pi, create):
    experiment = create()
    for warned in (False, True):
        pi.post(f"runs/{pi.pending(experiment)[0]['id']}/fail/", {"reason": "It gelled"})
        work()
        assert bool(pi.get(f"experiments/{experiment}/")["warnings"]) == warned


def test_a_run_says_which_constraints_it_breaks(pi, create):
    rules = [{"type": "first", "factors": ["Water"]}, {"type": "before", "factors": ["Acid", "Base"]}]
    run = pi.post(f"experiments/{create(constraints=rules)}/runs/", {"order": FACTORS, "value": 1}, 201)
    assert run["breaks"] == rules[:1]


def test_a_design_that_an_import_puts_over_budget_can_be_planned_again(pi, create):
    experiment = create(strategy="fixed_design", max_runs=12, batch_size=12)
    planned = [run["order"] for run in pi.pending(experiment)]
    earlier = [{"order": order, "value": n} for n, order in enumerate(ORDERS) if order not in planned][:5]
    path = f"experiments/{experiment}/"
    pi.post(f"{path}responses/", {"responses": earlier}, 201)
    assert len(pi.pending(experiment)) == 12
    assert "over the budget" in pi.get(path)["warnings"][0]
    pi.post(f"{path}replan/")
    assert len(pi.pending(experiment)) == 7
    assert pi.get(path)["warnings"] == []
    pi.post(f"experiments/{create()}/replan/", status=400)
