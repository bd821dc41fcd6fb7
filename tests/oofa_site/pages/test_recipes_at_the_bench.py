"""Variables, other responses, queued runs and the archive, as a technician meets them."""

import re

import pytest

from oofa_site.pages.forms.variables import field_name
from runs.models import Run
from tests.support.api import work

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
    assert (
        f"Run {run.number} is queued. Breaks a constraint: Water must come before Oil. Salt mass"
        in saved.text
    )
    assert (run.status, run.order, run.note) == ("pending", ORDER[::-1], "For Friday")
    assert run.variables == {"Salt mass": 7.5, "Mixer": "fast"}


def test_the_what_if_panel_queues_with_values_in_sequence(as_technician, cream):
    page = as_technician.open(f"/experiments/{cream}/queue/")
    token = page.form("Queue it")["fields"]["csrfmiddlewaretoken"]
    page.client.post(page.path, {"order": ORDER, "variable": ["2.5", "slow"], "csrfmiddlewaretoken": token})
    assert Run.objects.get(stage="manual").variables == {"Salt mass": 2.5, "Mixer": "slow"}


@pytest.fixture
def run(pi, cream):
    """It waits alone, since nothing is planned while it does."""
    body = {"order": ORDER, "variables": {"Salt mass": 2.5, "Mixer": "slow"}}
    run = Run.objects.get(pk=pi.post(f"experiments/{cream}/runs/", body, 201)["id"])
    work()
    Run.objects.filter(pk=run.pk).update(reason="Expected: 71.3")
    assert pi.pending(cream)[0]["id"] == run.pk
    return run


@pytest.fixture
def bench(cream):
    return f"/experiments/{cream}/bench/"


def typed(prefix, **fields):
    names = {"salt": SALT, "mixer": MIXER, "impurity": f"{IMPURITY}-value", "stable": f"{STABLE}-value"}
    return {f"{prefix}-{names.get(name, name)}": text for name, text in fields.items()}


def stored(run):
    run.refresh_from_db()
    return run.value, run.variables, {name: other["value"] for name, other in run.others.items()}


def test_a_waiting_run_reads_as_a_recipe_and_only_a_pi_sees_what_is_expected(
    as_technician, as_pi, cream, bench, run
):
    for path in (bench, f"/experiments/{cream}/sheet/", f"/runs/{run.pk}/"):
        text = as_technician.open(path).text.replace(" ,", ",")
        assert "Mixer slow Water 50 mL Oil Salt, 2.5 g" in text
        assert "71.3" not in text
    assert "71.3" not in as_pi.open(bench).text
    assert "Expected: 71.3" in as_pi.open(f"/runs/{run.pk}/").text


def test_what_was_really_used_and_other_responses_are_logged(as_technician, bench, run):
    fields = typed(f"run{run.pk}", salt="6", impurity="<0,1 %", stable="Fail")
    page = as_technician.open(bench).press("Save", fields)
    assert "Give the Yield too" in page.text
    page = page.press("Save", typed(f"run{run.pk}", value="85%"))
    assert "Saved run 1: 85 %. Salt mass is outside 0 to 5 g." in page.text
    assert stored(run) == (85, {"Salt mass": 6, "Mixer": "slow"}, {"Impurity": 0.1, "Stable": 0})
    assert (run.others["Impurity"]["censored"], run.planned_variables["Salt mass"]) == ("below", 2.5)


def test_a_value_for_a_response_that_was_renamed_meanwhile_is_not_dropped_unseen(
    as_technician, pi, cream, bench, run
):
    page = as_technician.open(bench)
    pi.patch(f"experiments/{cream}/", {"other_responses": [{"name": "Haze"}]})
    page = page.press("Save", typed(f"run{run.pk}", value="85", impurity="1.7"))
    assert ("You typed for it: 1.7." in page.text, stored(run)[0]) == (True, None)
    page.press("Save", {f"run{run.pk}-{field_name('Haze')}-value": "1.7"})
    assert stored(run)[::2] == (85, {"Haze": 1.7})


@pytest.mark.parametrize(
    "slip", [{"salt": "some"}, {"mixer": "quick"}, {"impurity": "1,250"}, {"stable": "2"}]
)
def test_a_slip_in_any_field_stores_nothing(as_technician, bench, run, slip):
    page = as_technician.open(bench).press("Save", typed(f"run{run.pk}", value="85", **slip))
    assert "Not saved yet" in page.text
    assert stored(run)[0] is None


def test_a_colleagues_other_values_are_a_clash_and_missing_ones_are_added(as_technician, pi, bench, run):
    page = as_technician.open(bench)
    pi.respond({"id": run.pk}, 85, others={"Impurity": 1})
    for differing in ({"salt": "3"}, {"impurity": "2"}):
        assert (
            "with Impurity 1. What should"
            in page.press("Save", typed(f"run{run.pk}", value="85", **differing)).text
        )
    page.press("Save", typed(f"run{run.pk}", value="85", stable="Pass"))
    assert stored(run)[2] == {"Impurity": 1, "Stable": 1}


def test_other_responses_are_added_later_and_corrected_by_who_added_them(
    as_technician, pi, cream, bench, run
):
    pi.respond({"id": run.pk}, 85, others={"Stable": 1})
    assert "1 measured run still lacks another response" in as_technician.open(bench).text
    assert "Impurity Not measured yet" in as_technician.open(f"/runs/{run.pk}/").text
    page = as_technician.open(f"{bench}later/?run={run.pk}")
    page = page.press("Save the responses", typed(f"later{run.pk}", impurity="1; 2"))
    assert "Impurity 1.5 % (the mean of 1; 2)" in page.text
    assert "No measured run lacks" in as_technician.open(f"{bench}later/").text

    page, prefix = as_technician.open(f"/runs/{run.pk}/correct/"), f"correction{run.pk}"
    assert (
        "Only they or a PI" in page.press("Save the correction", typed(prefix, value="5", reason="Slip")).text
    )
    page.press("Save the correction", typed(prefix, impurity="1.4", reason="Slip"))
    assert stored(run)[::2] == (85, {"Stable": 1, "Impurity": 1.4})


def test_a_later_response_never_replaces_a_colleagues(as_technician, pi, bench, run):
    pi.respond({"id": run.pk}, 85)
    page = as_technician.open(f"{bench}later/")
    pi.post(f"runs/{run.pk}/correct/", {"others": {"Impurity": 1}})
    page = page.press("Save the responses", typed(f"later{run.pk}", impurity="2"))
    assert "already has the Impurity 1" in page.text
    assert page.form("Save the responses")["fields"][f"later{run.pk}-{IMPURITY}-value"] == ["2"]


def test_a_correction_changes_a_variable_and_removes_a_response(as_pi, pi, run):
    pi.respond({"id": run.pk}, 85, others={"Impurity": 1})
    fields = typed(f"correction{run.pk}", mixer="fast", reason="Slip", **{f"{IMPURITY}-remove": "on"})
    as_pi.open(f"/runs/{run.pk}/correct/").press("Save the correction", fields)
    assert stored(run) == (85, {"Salt mass": 2.5, "Mixer": "fast"}, {})


def test_an_added_run_needs_its_values(as_technician, cream, run):
    page = as_technician.open(f"/experiments/{cream}/runs/new/")
    page = page.press("Save", typed("new", value="70", salt="1", impurity="3"))
    assert "Give a value." in page.text
    page.press("Save", typed("new", mixer="slow"))
    assert stored(Run.objects.get(status="measured")) == (
        70,
        {"Salt mass": 1, "Mixer": "slow"},
        {"Impurity": 3},
    )


def test_140_percent_among_48_to_79_is_asked_about(as_technician, pi, cream, bench, run):
    for value in (48, 79):
        pi.post(
            f"experiments/{cream}/runs/",
            {"order": ORDER[::-1], "variables": run.variables, "value": value},
            201,
        )
    page = as_technician.open(bench)
    assert "Breaks a constraint: Water must come before Oil" in page.text
    assert "140 % is far" in page.press("Save", typed(f"run{run.pk}", value="140")).text


def test_the_number_pad_is_for_responses_that_have_no_minus(as_technician, bench, run):
    fields = re.findall(r"<input[^>]*data-value[^>]*>", as_technician.open(bench).html)
    assert ['inputmode="decimal"' in field for field in fields] == [True, False]


def test_an_archived_experiment_takes_nothing(as_technician, pi, cream, bench, run):
    stale = as_technician.open(bench)
    pi.patch(f"experiments/{cream}/", {"archived": True})
    refused = stale.press("Save", typed(f"run{run.pk}", value="85"))
    assert (refused.status, stored(run)[0]) == (409, None)
    paths = [
        f"/experiments/{cream}/{each}/" for each in ("bench", "bench/later", "queue", "runs/new", "import")
    ]
    paths += [f"/runs/{run.pk}/{each}/" for each in ("other-order", "correct", "void", "fail", "note")]
    assert all("Nothing can be logged here" in as_technician.open(path).text for path in paths)
    assert "Log the response" not in as_technician.open(f"/runs/{run.pk}/").text
