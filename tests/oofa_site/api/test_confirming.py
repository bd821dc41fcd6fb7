import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.oofa_site.pages.labs import a_before_b
from tests.support.api import work
from tests.support.confirming import BASELINE, BROKEN, DOUBTFUL, LEADER, finished, scattered, set_rules, truth


@pytest.fixture
def experiment(pi):
    return finished(pi)


def confirm(api, experiment, status=201, **headers):
    return api.post(f"experiments/{experiment}/confirm/", None, status, **headers)


def latest(api, experiment):
    work()
    return api.get(f"experiments/{experiment}/confirmations/")["results"][0]


def differences(confirmation):
    return [arm["response"]["difference"] for arm in confirmation["arms"]]


def test_fresh_runs_give_the_plain_differences(pi, technician, experiment):
    queued = confirm(pi, experiment)
    assert [(arm["role"], arm["order"], arm["rules"]) for arm in queued["arms"]] == [
        ("recommended", LEADER, []),
        ("baseline", BASELINE, []),
        ("broken_rule", BROKEN, ["A before B"]),
    ]
    runs = technician.pending(experiment)
    assert len(runs) == 9
    assert len({(run["stage"], run["reason"], run["block"], run["confirmation"]) for run in runs}) == 1
    for start in (0, 3, 6):
        assert sorted(run["order"] for run in runs[start : start + 3]) == [LEADER, BROKEN, BASELINE]
    assert pi.events(experiment, "confirmation.queued")[0]["after"]["runs"] == [run["number"] for run in runs]

    for run, value in scattered(runs):
        assert technician.respond(run, value)["block"] == "Confirmation 1"
    done = latest(pi, experiment)
    assert (done["status"], done["is_current"], done["warnings"]) == ("complete", True, [])
    assert [arm["response"]["observed"] for arm in done["arms"]] == [80, 20, 70]
    _, baseline, broken = differences(done)
    assert baseline["estimate"] == -60
    # An SD of 1 in two groups of three: Student's t for 4 degrees of freedom, times the root of 2/3.
    assert broken["interval"] == pytest.approx([-12.267, -7.733], abs=0.001)
    assert pi.get(f"experiments/{experiment}/")["status"] == "finished"
    exported = pi.get(f"experiments/{experiment}/export.json")["confirmations"]
    assert exported[0]["arms"] == done["arms"]
    assert confirm(pi, experiment)["block"] == "Confirmation 2"


def test_a_second_request_queues_nothing(pi, experiment):
    key = {"Idempotency-Key": "once"}
    first = confirm(pi, experiment, **key)
    assert confirm(pi, experiment, **key) == first == confirm(pi, experiment, 200)
    assert len(pi.pending(experiment)) == 9


def test_nothing_is_queued_that_breaks_a_constraint_or_is_ruled_out(pi):
    experiment = finished(pi, constraints=[{"type": "before", "factors": ["C", "D"]}])
    pi.post(
        f"runs/{pi.post(f'experiments/{experiment}/runs/', {'order': BROKEN}, 201)['id']}/fail/",
        {"reason": "Gels", "retry": False},
    )
    work()
    rules = {
        "A before B": DOUBTFUL,
        "B before D": DOUBTFUL | {"test_order": list("ADBC")},
        "A first": DOUBTFUL | {"test_order": None},
        "B before C": DOUBTFUL | {"test_order": list("ACBD"), "is_doubtful": False},
    }
    set_rules(pi, experiment, rules)
    left_out = confirm(pi, experiment)["left_out"]
    assert [run["order"] for run in pi.pending(experiment)] == [LEADER] * 3
    causes = ["breaks a constraint", "is ruled out", "breaks a constraint", "no small change"]
    assert all(cause in sentence for cause, sentence in zip(causes, left_out, strict=True))


def test_a_baseline_that_breaks_a_doubtful_rule_serves_for_both(pi):
    arms = confirm(pi, finished(pi, baseline=BROKEN))["arms"]
    assert [(arm["role"], arm["rules"]) for arm in arms] == [
        ("recommended", []),
        ("baseline", ["A before B"]),
    ]


def test_runs_that_go_wrong_are_left_out_and_named(pi, experiment):
    confirm(pi, experiment)
    runs = pi.pending(experiment)
    failing, voided, misordered = (
        next(run for run in runs if run["order"] == one) for one in (LEADER, BASELINE, BROKEN)
    )
    pi.post(f"runs/{failing['id']}/fail/", {"reason": "Spilt"})
    pi.respond(misordered, 50, order=list("CBAD"))
    assert latest(pi, experiment)["status"] == "waiting"
    for run, value in scattered(pi.pending(experiment)):
        pi.respond(run, value)
    pi.post(f"runs/{voided['id']}/void/", {"reason": "Wrong lot"})
    done = latest(pi, experiment)
    assert done["status"] == "incomplete"
    assert [(arm["response"]["runs"], arm["failed"]) for arm in done["arms"]] == [(3, 1), (2, 0), (2, 0)]
    assert [warning.split()[-1] for warning in done["warnings"]] == [
        f"{run['number']}." for run in (failing, voided, misordered)
    ]


def test_other_blocks_and_censored_values_give_no_false_difference(pi, experiment):
    confirm(pi, experiment)
    for run, value in scattered(pi.pending(experiment)):
        is_low = run["order"] == BASELINE
        block = "Other lot" if run["order"] == BROKEN else ""
        pi.respond(run, 25 if is_low else value, censored="below" if is_low else None, block=block)
    done = latest(pi, experiment)
    assert differences(done) == [None, {"estimate": -55, "interval": None, "censored": "below"}, None]
    assert "different blocks" in done["warnings"][0]


@pytest.mark.parametrize("with_numbers", [True, False])
def test_imported_responses_stay_in_the_block(pi, experiment, with_numbers):
    confirm(pi, experiment)
    rows = [
        f"{run['number'] if with_numbers else ' > '.join(run['order'])},{value + 0.123}\n"
        for run, value in scattered(pi.pending(experiment))
    ]
    for part in (rows[:4], rows[4:]):
        content = "".join(["run,response\n" if with_numbers else "order,response\n", *part]).encode()
        reply = pi.client.post(
            f"/api/v1/experiments/{experiment}/import/", {"file": SimpleUploadedFile("r.csv", content)}
        )
        assert reply.json()["answered"] == len(part)
    assert {run["block"] for run in pi.runs(experiment)[24:]} == {"Confirmation 1"}
    assert latest(pi, experiment)["status"] == "complete"


def test_amendments_while_the_runs_wait(pi, experiment):
    confirm(pi, experiment)
    pi.post(f"experiments/{experiment}/rename/", {"factor": "A", "name": "Acid"})
    broken = latest(pi, experiment)["arms"][2]
    assert (broken["rules"], broken["order"]) == (["Acid before B"], ["B", "Acid", "C", "D"])
    pi.patch(f"experiments/{experiment}/", {"constraints": [{"type": "before", "factors": ["B", "Acid"]}]})
    assert len(pi.pending(experiment)) == 6
    now = latest(pi, experiment)
    assert not now["is_current"]
    assert "recommendation has changed" in now["warnings"][0]
    assert any(warning.startswith("Withdrawn") for warning in now["warnings"])


def test_when_it_is_refused(pi, experiment):
    assert "no recommendation" in confirm(pi, _planned(pi), 409)["detail"]
    assert "Finish the fixed design" in confirm(pi, _planned(pi, strategy="fixed_design"), 409)["detail"]
    pi.post(f"experiments/{experiment}/runs/", {"order": LEADER}, 201)
    waiting = pi.send("POST", f"experiments/{experiment}/confirm/", {})
    assert (waiting.status_code, waiting.headers["Retry-After"]) == (409, "2")
    pi.post(f"experiments/{experiment}/stop/")
    assert "stopped" in confirm(pi, experiment, 409)["detail"]
    pi.patch(f"experiments/{experiment}/", {"archived": True})
    assert "archived" in confirm(pi, experiment, 409)["detail"]
    assert pi.get(f"experiments/{experiment}/confirmations/")["results"] == []


def _planned(api, **settings):
    experiment = api.create(factors=list("ABCD"), **settings)
    work()
    return experiment


@pytest.mark.parametrize("settings", [{"strategy": "fixed_design", "max_runs": 14, "batch_size": 14}, {}])
def test_a_finished_design_or_schedule_is_confirmed_on_top(pi, settings):
    experiment = pi.create(factors=list("ABCD"), goal="maximize", **settings)
    pi.play(experiment, lambda order: truth(order) + (len(order) == 4 and a_before_b(order)))
    queued = {number for arm in confirm(pi, experiment)["arms"] for number in arm["run_numbers"]}
    pi.patch(f"experiments/{experiment}/", {"response": {"bounds": [0, None]}})
    assert {run["number"] for run in pi.pending(experiment)} == queued
    assert not any("over the budget" in one for one in pi.get(f"experiments/{experiment}/")["warnings"])
    pi.play(experiment, lambda order: truth(order) + a_before_b(order))
    assert latest(pi, experiment)["status"] == "complete"
    assert pi.get(f"experiments/{experiment}/")["status"] == "finished"
