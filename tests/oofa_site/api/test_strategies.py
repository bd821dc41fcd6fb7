"""The adaptive planner, fixed designs and the analysis, as a client meets them."""

from itertools import permutations

import pytest

from designs import planning
from runs.jobs import sizes
from tests.support.api import work
from tests.support.cities import ANSWER

FIVE = list("ABCDE")


def lab(order):
    """Best when the factors are added in the alphabet's order."""
    return 10 + sum(a > b for place, a in enumerate(order) for b in order[place + 1 :])


def result(api, experiment):
    return api.get(f"experiments/{experiment}/")["result"]


@pytest.fixture
def measured(pi):
    experiment = pi.create(factors=FIVE, strategy="adaptive")
    responses = [{"order": order, "value": lab(order)} for order in list(permutations(FIVE))[3::5]]
    pi.post(f"experiments/{experiment}/responses/", {"responses": responses}, 201)
    return experiment


def test_refinement_follows_the_confirmation_run(pi):
    experiment = pi.create(refine=True, max_runs=30, stop_early=False, seed=1)
    assert [run["stage"] for run in pi.play(experiment)[26:]] == ["confirm", "refine", "refine", "refine"]
    assert result(pi, experiment).items() >= {"observed": 5407.55, "basis": "budget"}.items()


def test_refinement_settles_on_the_papers_answer_and_not_its_reverse(pi):
    experiment = pi.create(refine=True, seed=1)
    pi.play(experiment, runs=27)
    assert pi.get(f"experiments/{experiment}/analysis/")["effect_kind"] == "adjacency"
    pi.play(experiment)
    assert (result(pi, experiment)["order"], result(pi, experiment)["basis"]) == (ANSWER, "converged")


def test_earlier_results_for_every_order_need_no_schedule(pi):
    experiment = pi.create(factors=FIVE[:4], refine=True, noise_sd=0, max_runs=99)
    responses = [{"order": order, "value": lab(order)} for order in permutations(FIVE[:4])]
    pi.post(f"experiments/{experiment}/responses/", {"responses": responses}, 201)
    assert (pi.pending(experiment), result(pi, experiment)["basis"]) == ([], "exhaustive")


def test_an_adaptive_experiment_reopens_with_more_budget_and_converges(pi):
    experiment = pi.create(factors=FIVE, strategy="adaptive", noise_sd=0, max_runs=4, seed=1)
    assert (len(pi.play(experiment, lab)), result(pi, experiment)["basis"]) == (4, "budget")
    pi.patch(f"experiments/{experiment}/", {"max_runs": 60})
    pi.play(experiment, lab)
    assert result(pi, experiment).items() >= {"order": FIVE, "basis": "converged"}.items()


def test_constraints_select_adaptive_and_are_kept(pi):
    constraints = [{"type": "first", "factors": ["e"]}, {"type": "next", "factors": ["B", "A"]}]
    experiment = pi.create(factors=FIVE, constraints=constraints, noise_sd=0, stop_early=False, batch_size=4)
    orders = ["".join(run["order"]) for run in pi.play(experiment, lab)]
    assert sorted(orders) == ["EBACD", "EBADC", "ECBAD", "ECDBA", "EDBAC", "EDCBA"]
    assert result(pi, experiment)["basis"] == "exhaustive"


def test_contradictory_constraints_are_named(pi):
    constraints = [{"type": "before", "factors": list(pair)} for pair in ("AB", "BC", "CA")]
    [error] = pi.post("experiments/", {"factors": FIVE, "constraints": constraints}, 400)["errors"]
    assert error["field"] == "constraints" and all(name in error["detail"] for name in "ABC")


def test_a_fixed_design_is_one_plate_and_a_confirmation(pi):
    settings = {"factors": FIVE, "strategy": "fixed_design", "max_runs": 12, "batch_size": 96, "seed": 1}
    assert pi.post("experiments/preview/", settings)["d_efficiency"] == pytest.approx(1)
    experiment = pi.create(**settings)
    assert not pi.get(f"experiments/{experiment}/analysis/")["d_efficiency"]
    assert len(pi.pending(experiment)) == 12
    assert pi.get(f"experiments/{experiment}/analysis/")["d_efficiency"] == pytest.approx(1)
    assert [run["stage"] for run in pi.play(experiment, lab)] == ["design"] * 12 + ["confirm"]
    assert result(pi, experiment)["basis"] == "schedule"


def test_the_analysis_says_when_there_is_too_little_data(pi):
    experiment = pi.create(factors=FIVE)
    report = pi.get(f"experiments/{experiment}/analysis/")
    assert (report["state"], report["verdict"]) == ("ready", "too_little_data")
    assert (
        pi.post(f"experiments/{experiment}/predict/", {"orders": [FIVE]}, 400)["errors"][0]["field"]
        == "orders"
    )


def test_the_analysis_finds_the_effect_and_follows_a_correction(pi, measured):
    path = f"experiments/{measured}/analysis/"
    report = pi.get(path)
    assert (report["effect_kind"], report["best_orders"][0]["order"]) == ("precedence", FIVE)
    first, second = pi.runs(measured)[:2]
    pi.post(f"runs/{first['id']}/void/", {"reason": "Wrong tube"})
    pi.post(f"runs/{second['id']}/correct/", {"value": second["value"] * 100, "reason": "A slip"})
    assert [reading["run_number"] for reading in pi.get(path)["readings"] if reading["suspect"]] == [2]


def test_predictions(viewer, measured):
    path = f"experiments/{measured}/predict/"
    best, worst = viewer.post(path, {"orders": [FIVE, FIVE[::-1]]})["predictions"]
    assert (best["estimate"], worst["estimate"]) == pytest.approx((10, 20), abs=1)
    assert best["interval"][0] <= best["estimate"] <= best["interval"][1]
    assert viewer.post(path, {"orders": [FIVE, FIVE[:4]]}, 400)["errors"][0]["field"] == "orders[1]"


def test_a_large_experiment_is_fitted_in_the_background(pi, measured, monkeypatch):
    monkeypatch.setattr(sizes, "SMALL_RUNS", 5)
    path = f"experiments/{measured}/"
    assert pi.get(f"{path}analysis/").items() >= {"state": "computing", "best_orders": []}.items()
    pi.post(f"{path}predict/", {"orders": [FIVE]}, 202)
    work()
    ready = pi.get(f"{path}analysis/")
    assert (ready["state"], ready["verdict"]) == ("ready", "effect")

    pi.post(f"{path}runs/", {"order": FIVE, "value": 10}, 201)
    assert pi.get(f"{path}analysis/") == {**ready, "state": "computing"}
    assert pi.post(f"{path}predict/", {"orders": [FIVE]})["predictions"][0]["runs"] == 1


def test_a_background_fit_that_keeps_failing_is_shown(pi, measured, monkeypatch):
    monkeypatch.setattr(sizes, "SMALL_RUNS", 5)
    monkeypatch.setattr("runs.jobs.claims.MAX_FAILURES", 1)
    monkeypatch.setattr(planning, "analyse", lambda *_: 1 / 0)
    pi.get(f"experiments/{measured}/analysis/")
    work()
    report = pi.get(f"experiments/{measured}/analysis/")
    assert (report["state"], report["cause"]) == ("error", "ZeroDivisionError: division by zero")
