import random
from itertools import permutations

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from designs.models import Experiment
from runs.models import ExperimentState
from tests.support.api import work

HOSTILE = ["<script>alert(1)</script>", '"><img src=x>', "</text></svg><hr>", "{{ 7|add:7 }}"]


def add_runs(api, experiment, responses):
    body = {"responses": [{"order": list(order), "value": value} for order, value in responses]}
    api.post(f"experiments/{experiment}/responses/", body, 201)


def test_stop_resume_and_more_budget(as_pi, pi):
    experiment = pi.create(factors=list("ABCDE"), strategy="adaptive", max_runs=3)
    url = f"/experiments/{experiment}/"
    pi.play(experiment, lambda order: order.index("A"), runs=1)
    page = as_pi.open(f"{url}stop/").press("Stop the experiment", reason="Out of enzyme")
    assert "was stopped after 1 run" in page.text
    page.press("Resume")
    pi.play(experiment, lambda order: order.index("A"))
    assert "The budget ran out after 3 runs" in as_pi.open(url).text
    as_pi.open(f"{url}budget/").press("Allow these runs")
    assert pi.next(experiment)["state"] == "ready"
    trail = as_pi.open(f"{url}trail/").text
    assert "Budget of runs: 3 → 13" in trail
    assert "Out of enzyme" in trail
    assert "Run proposed" not in trail
    assert "Run proposed" in as_pi.open(f"{url}trail/?planner=1").text


def test_more_runs_after_a_schedule_go_on_searching(as_pi, pi, cities):
    pi.play(cities)
    as_pi.open(f"/experiments/{cities}/budget/").press("Allow these runs")
    assert pi.pending(cities)[0]["stage"] == "refine"


def test_refused_settings_change_nothing(as_pi, cities):
    page = as_pi.open(f"/experiments/{cities}/settings/").press("Save", name="Renamed", replicates="5")
    assert "needs 135 runs" in page.text
    assert "<h1>Ten cities</h1>" in page.html
    page.press("Save", max_runs="40", replicates="1", tolerance="0,5")
    assert Experiment.objects.values_list("name", "max_runs", "tolerance").get() == ("Renamed", 40, 0.5)


def test_a_planning_error_is_shown_and_can_be_retried(as_pi, cities):
    ExperimentState.objects.update(error="The planner ran out of memory.")
    assert "ran out of memory" in as_pi.open(f"/experiments/{cities}/bench/").text
    as_pi.open(f"/experiments/{cities}/").press("Try planning again")
    assert ExperimentState.objects.get().error == ""


def test_times_show_their_zone(as_viewer, cities, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    assert " JST</time>" in as_viewer.open(f"/experiments/{cities}/trail/").html


def test_users_text_stays_text_on_every_page(as_pi, pi):
    script = HOSTILE[0]
    factors = [
        {"name": name, "description": name, "properties": {script: place, HOSTILE[1]: place % 2}}
        for place, name in enumerate(HOSTILE)
    ]
    experiment = pi.create(
        name=script, description=script, factors=factors, response={"name": script, "unit": script}
    )
    [waiting, *_] = pi.pending(experiment)
    orders = list(permutations(HOSTILE))
    add_runs(pi, experiment, [(order, order.index(script) + n / 100) for n, order in enumerate(orders[:20])])
    run = pi.post(f"experiments/{experiment}/runs/", {"order": HOSTILE, "value": 1, "note": script}, 201)
    pi.post(f"runs/{run['id']}/correct/", {"value": 0, "reason": script})
    urls = [
        *(
            "/",
            f"/?search={script}",
            f"/experiments/new/?copy={experiment}",
            f"/runs/{waiting['id']}/other-order/",
        ),
        *(f"/runs/{run['id']}/{page}" for page in ("", "correct/", "void/", "note/")),
        *(
            f"/experiments/{experiment}/{page}"
            for page in (
                "",
                "analysis/",
                "what-if/",
                "bench/",
                "runs/",
                "runs/new/",
                "trail/",
                "report/",
                "sheet/",
                "settings/",
            )
        ),
    ]
    for url in urls:
        html = as_pi.open(url).html
        assert "&lt;script&gt;alert" in html, url
        assert not any(raw in html for raw in ("<script>", "<img src=x", "<hr>", "&amp;lt;")), url


def test_home_searches_filters_and_pages(as_technician, pi, outsider):
    ids = [pi.create(name=f"Assay {number}", factors=list("ABC")) for number in range(22)]
    pi.post(f"experiments/{ids[0]}/stop/", {})
    outsider.create(name="Assay elsewhere")
    page = as_technician.open("/")
    assert "Waiting to be run" in page.text
    assert "1 to 20 of 22" in page.text
    assert "elsewhere" not in page.text
    assert "Assay 0 " in as_technician.open("/?page=2").text
    assert as_technician.open("/?status=finished").text.count("Assay") == 1
    assert as_technician.open("/?search=assay+21").text.count("Assay") == 1
    assert "No experiment matches" in as_technician.open("/?search=nothing").text
    assert as_technician.open("/?search=%00&page=x&status=x&project=%00").status == 200


@pytest.mark.parametrize(
    "page", ["/", *(f"/experiments/{{}}/{tab}" for tab in ("", "bench/", "runs/", "trail/"))]
)
def test_the_number_of_queries_does_not_grow(as_pi, pi, technician, plate, page):
    def queries():
        work()
        with CaptureQueriesContext(connection) as made:
            assert as_pi.client.get(page.format(plate)).status_code == 200
        return len(made)

    runs = pi.pending(plate)
    technician.respond(runs[0], 1)
    before = queries()
    for run in runs[1:8]:
        technician.respond(run, run["number"])
        pi.create(factors=list("ABC"))
    assert queries() == before <= 10


def test_fifty_factors_and_many_runs_are_lettered_and_paged(as_pi, pi):
    names = [f"{'磷酸盐缓冲液' * 4}{number}" for number in range(50)]
    experiment = pi.create(factors=names, strategy="adaptive")
    chance = random.Random(1)
    add_runs(pi, experiment, [(chance.sample(names, 50), number) for number in range(120)])

    def html(page):
        # Not through `open`, which would plan first.
        return as_pi.client.get(f"/experiments/{experiment}/{page}").content.decode()

    assert html("").count("<circle") == 120
    assert html("runs/").count("<li>AX</li>") == 100
    assert f"<b>AX</b> {names[49]}" in html("runs/")
    assert "101 to 120 of 120" in html("runs/?page=2")
    assert html("report/").count("<li>AX</li>") == 120
    assert html("runs/new/").count("<select") == 50
