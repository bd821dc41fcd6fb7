"""The bench's places for readings, limits, passes and blocks."""

from datetime import timedelta

import pytest
from django.utils import timezone

from designs.models import Experiment
from runs.models import Run


@pytest.fixture
def bench(pi, as_technician):
    """`bench(**settings)` makes an experiment, and gives a function that saves its next run."""

    def bench(**settings):
        experiment = pi.create(**{"factors": list("ABCD"), "strategy": "adaptive", **settings})

        def save(value, **more):
            page = as_technician.open(f"/experiments/{experiment}/bench/")
            return page.press("Save", {f"run{pi.pending(experiment)[0]['id']}-value": value, **more})

        save.url, save.experiment = f"/experiments/{experiment}/bench/", experiment
        return save

    return bench


def stored():
    return list(
        Run.objects.exclude(value=None).order_by("pk").values_list("value", "readings", "censored", "block")
    )


def test_readings_and_limits_are_typed_into_the_one_field(bench):
    save = bench(response={"unit": "mg"})
    assert "Saved run 1: 71 mg" in save("71,2; 70.8; ").text
    assert "Saved run 2: <0.002 mg" in save("< 0.002").text
    assert stored() == [(71, [71.2, 70.8], "", ""), (0.002, None, "below", "")]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("140", "above the upper bound"),
        ("5; <2", "have no mean"),
        ("5; x", "not a number"),
        ("1,250; 2", "could mean"),
    ],
)
def test_a_response_that_cannot_be_is_refused_and_kept_in_its_field(bench, typed, cause):
    page = bench(response={"bounds": [0, 100]})(typed)
    assert cause in page.text
    assert [typed] in page.form("Save")["fields"].values()
    assert stored() == []


def test_pass_and_fail_are_buttons_only_where_they_apply(bench, as_technician):
    number, verdict = bench(), bench(response={"kind": "pass_fail"})
    assert 'value="Pass"' not in as_technician.open(number.url).html
    page = as_technician.open(verdict.url)
    assert 'value="Pass"' in page.html and "Another reading" not in page.text
    assert "Choose Pass or Fail" in verdict("").text
    assert "Saved run 1: Fail" in verdict("Fail").text
    assert stored() == [(0, None, "", "")]


def test_the_block_is_remembered_and_questioned_on_another_day(bench, as_technician, as_pi):
    save = bench()
    save("1", block="Lot <7>")
    assert "Does it still hold" not in save("2").text
    assert [row[-1] for row in stored()] == ["Lot <7>"] * 2
    assert as_pi.open(save.url).form("Save")["fields"]["block"] == [""]
    Run.objects.update(recorded_at=timezone.now() - timedelta(days=1))
    assert "Does it still hold" in as_technician.open(save.url).text


def test_a_block_can_be_corrected_without_retyping_the_response(bench, as_technician):
    bench()("1; 2", block="Lot 7")
    run = Run.objects.get(value=1.5)
    page = as_technician.open(f"/runs/{run.pk}/correct/")
    assert "the mean of 1; 2" in page.text
    page.press(
        "Save the correction",
        {f"correction{run.pk}-block": "Lot 8", f"correction{run.pk}-reason": "Wrong lot"},
    )
    assert stored() == [(1.5, [1, 2], "", "Lot 8")]


@pytest.mark.parametrize(
    ("typed", "bounds"), [("0 to 99,5", [0, 99.5]), ("At least -1", [-1, None]), ("at most 7", [None, 7])]
)
def test_bounds_are_a_setting(bench, as_pi, typed, bounds):
    url = f"/experiments/{bench().experiment}/settings/"
    assert "Write it like" in as_pi.open(url).press("Save", response_bounds="0-100").text
    as_pi.open(url).press("Save", response_bounds=typed)
    as_pi.open(url).press("Save", name="Renamed")
    assert Experiment.objects.get().response_bounds == bounds


def test_an_experiment_whose_orders_are_all_ruled_out_says_so(pi, as_pi):
    experiment = pi.create(factors=list("ABC"), strategy="adaptive")
    while runs := pi.pending(experiment):
        pi.post(f"runs/{runs[0]['id']}/fail/", {"reason": "It gelled", "retry": False})
    for url in ("/", f"/experiments/{experiment}/", f"/experiments/{experiment}/bench/"):
        text = as_pi.open(url).text
        assert "All orders ruled out" in text and "All orders measured" not in text


def test_a_design_over_its_budget_offers_to_be_planned_again(pi, as_pi, plate):
    url = f"/experiments/{plate}/"
    assert "Plan the design again" not in as_pi.open(url).text
    order = pi.pending(plate)[0]["order"]
    pi.post(
        f"experiments/{plate}/responses/",
        {"responses": [{"order": order, "value": v} for v in (1, 2, 3)]},
        201,
    )
    offer = as_pi.open(url)
    offer.press("Plan the design again")
    waiting = pi.pending(plate)
    assert len(waiting) == 9
    offer.press("Plan the design again")
    assert pi.pending(plate) == waiting
