"""Laying out, looking at and pipetting plates, through the pages."""

import json
import re
from html import unescape

from runs.models import Plate
from tests.oofa_site.pages.visitor import Seen, click
from tests.support.plates import CONTROLS, grid, upload

VOLUMES = dict.fromkeys("ABCD", 10)


def lay_out(api, experiment, **settings):
    api.pending(experiment)
    return api.post(f"experiments/{experiment}/plates/", {"volumes": VOLUMES, **settings}, 201)


def wells_of(plate):
    return {entry["run"]: entry["well"] for entry in plate["layout"] if "run" in entry}


def tick_keys(page):
    return [
        key for keys in re.findall('data-keys="([^"]*)"', page.html) for key in json.loads(unescape(keys))
    ]


def test_without_plates_there_is_only_one_link(as_pi, plate):
    pages = [as_pi.open(f"/experiments/{plate}/{path}") for path in ("bench/", "", "runs/", "sheet/")]
    assert [page.html.count("/plates/") for page in pages] == [1, 0, 0, 0]


def test_one_click_lays_the_batch_out_once(as_technician, plate):
    form = as_technician.open(f"/experiments/{plate}/plates/new/")
    page = form.press("Lay out")
    assert "Laid out 12 runs on 1 plate." in page.text
    assert len(set(re.findall(r'href="/runs/\d+/"', page.html))) == 12
    assert "The runs are laid out." in form.press("Lay out").text
    assert [one.wells for one in Plate.objects.all()] == [96]
    bench = as_technician.open(f"/experiments/{plate}/bench/")
    assert "1 plate to do" in bench.text
    assert '<details class="by-hand">' in bench.html
    for path in ("bench/", "runs/", "sheet/"):
        assert as_technician.open(f"/experiments/{plate}/{path}").text.count("Plate 1 , well") == 12


def test_the_next_layout_starts_from_the_last_and_may_fill_several_plates(as_technician, technician, plate):
    first = technician.pending(plate)[0]["id"]
    lay_out(technician, plate, runs=[first], wells=12, controls=CONTROLS, wait_seconds=90)
    page = as_technician.open(f"/experiments/{plate}/plates/new/").press("Lay out")
    assert "Laid out 11 runs on 3 plates." in page.text
    first, *_, last = Plate.objects.order_by("pk").values("wells", "controls", "volumes", "wait_seconds")
    assert last == first


def test_a_page_left_open_lays_out_no_other_batch(as_technician, technician, plate):
    form = as_technician.open(f"/experiments/{plate}/plates/new/")
    technician.respond(technician.pending(plate)[0], 1)
    page = form.press("Lay out")
    assert "the waiting runs have changed" in page.text
    assert not Plate.objects.exists()
    assert "Laid out 11 runs" in page.press("Lay out").text


def test_a_bad_layout_names_its_cause(as_technician, plate):
    form = as_technician.open(f"/experiments/{plate}/plates/new/")
    control = {"control_name": ["Medium"], "control_wells": ["4"], "control_percent": ["0"]}
    assert "needs another one at 100" in form.press("Lay out", control).text
    assert "how many wells" in form.press("Lay out", control, control_wells=["many"]).text
    assert "Give a volume above 0" in form.press("Lay out", volume_1="0").text
    assert "leaves none of the 6 wells" in form.press("Lay out", wells="6", edge="1").text
    assert not Plate.objects.exists()


def test_missing_volumes_are_asked_for_in_the_guide(as_technician, technician, plate):
    id = lay_out(technician, plate, volumes={})["id"]
    refused = as_technician.open(f"/plates/{id}/download/ot2/")
    assert "Give the plate a volume for: A, B, C, D." in refused.text
    assert "Change the volumes" in refused.text
    typed = {f"volume_{place}": "12,5" for place in range(4)}
    guide = as_technician.open(f"/plates/{id}/pipetting/").press("Save", typed, wait_seconds="90")
    assert re.search("Step [1-4]: 12.5 µL of A into these wells", guide.text)
    assert "A 150 µL" in guide.text
    assert guide.text.count("Wait 1 min 30 s") == 3
    assert "Volume of A: 12.5 µL" in as_technician.open(f"/experiments/{plate}/trail/").text


def test_every_download_is_a_file(as_viewer, technician, plate):
    id = lay_out(technician, plate, volumes=dict.fromkeys("ABCD", 5))["id"]
    links = re.findall(r'href="([^"]*/download/[^"]*)"', as_viewer.open(f"/plates/{id}/").html)
    assert len(links) == 8
    for link in links:
        assert as_viewer.client.get(link)["Content-Disposition"].startswith("attachment")


def test_a_stale_form_undoes_nobodys_change(as_technician, technician, plate):
    id = lay_out(technician, plate)["id"]
    page = as_technician.open(f"/plates/{id}/")
    technician.patch(f"plates/{id}/", {"wait_seconds": 60})
    refused = page.press("Save", name="Monday")
    assert "were changed while this page was open" in refused.text
    assert Plate.objects.get().wait_seconds == 60
    assert "Monday" in refused.press("Save").text
    assert Plate.objects.get().name == "Monday"


def test_both_views_of_the_guide_hold_each_runs_steps(as_viewer, technician, plate):
    made = lay_out(technician, plate)
    wells = wells_of(made)
    wanted = sorted(
        f"{step} {wells[run['id']]} 10 {'ABCD'.index(name)}"
        for run in technician.runs(plate)
        for step, name in enumerate(run["order"], 1)
    )
    by_factor, by_well = (as_viewer.open(f"/plates/{made['id']}/pipetting/{to}") for to in ("", "?by=well"))
    assert sorted(tick_keys(by_factor)) == sorted(tick_keys(by_well)) == wanted
    assert "depend on its order" in by_factor.text
    for run in technician.runs(plate):
        well, factor = wells[run["id"]], run["order"][1]
        assert (
            well
            in re.search(f"Step 2: 10 µL of {factor} into these wells (.*?) Step", by_factor.text)[1].split()
        )
        assert f"{well}: 10 µL of {factor}" in by_well.text.partition("Step 2")[2].partition("Step 3")[0]


def test_the_guide_shows_amounts_waits_and_shared_conditions(as_pi, pi):
    variables = [
        {"name": "Dose", "factor": "A", "unit": "g", "levels": [1, 2.5]},
        {"name": "Rest", "factor": "B", "unit": "min", "levels": [5, 10]},
        {"name": "Oven", "unit": "°C", "levels": [30, 40], "per_batch": True},
    ]
    experiment = pi.create(
        factors=list("ABCD"),
        strategy="adaptive",
        variables=variables,
        batch_size=8,
        whole_batches=True,
        seed=1,
    )
    assert "A, µL for each g of Dose" in as_pi.open(f"/experiments/{experiment}/plates/new/").text
    made = lay_out(pi, experiment)
    guide = as_pi.open(f"/plates/{made['id']}/pipetting/?by=well").text
    assert re.search("Oven [34]0 °C for the whole plate", guide)
    for run in pi.runs(experiment):
        well, values = wells_of(made)[run["id"]], run["variables"]
        assert f"{well}: {10 * values['Dose']:g} µL of A" in guide
        assert f"{well}: 10 µL of B, then wait {values['Rest']:g} min" in guide


def test_an_open_guide_can_tell_that_a_run_was_withdrawn(as_pi, pi, plate):
    url = f"/plates/{lay_out(pi, plate)['id']}/pipetting/"

    def watched():
        return Seen(as_pi.client, as_pi.client.get(url, headers={"X-Background": "1"}))

    version = re.search(r'data-version="\w+"', as_pi.open(url).html)[0]
    assert version in watched().html
    pi.post(f"experiments/{plate}/stop/", {"reason": "Enough"})
    assert version not in watched().html
    assert "Add nothing more to these wells" in watched().text
    assert tick_keys(as_pi.open(url)) == []


def test_leaving_wells_out_and_counting_a_control_again(as_technician, technician, plate):
    made = lay_out(technician, plate, controls=[{"name": "Untreated", "wells": 2, "percent": 100}])
    good, bad = (entry["well"] for entry in made["layout"] if "control" in entry)
    run, well = next(iter(wells_of(made).items()))
    upload(technician, made, grid(dict.fromkeys(wells_of(made).values(), 1) | {good: 3, bad: 3.1}))
    shown = as_technician.open(f"/runs/{run}/")
    assert "32.79" in shown.text
    assert "32.786" not in shown.text
    assert f"Well {well} of Plate 1 Raw value 1 from read.txt" in shown.text

    page = as_technician.open(f"/plates/{made['id']}/").press("Leave the well out", well=bad, reason="Bubble")
    assert f"{well} Run" in page.text
    assert " 1 33.33 " in page.text
    assert " 1 32.79 " in page.press("Count it again").text
    trail = as_technician.open(f"/experiments/{plate}/trail/").text
    assert f"Well {bad}: left out (Bubble) → counts" in trail
    assert "Plate laid out Plate 1 Name: Plate 1 Wells: 96 Runs: 12 Controls: Untreated in 2 wells" in trail

    typed = {f"correction{run}-value": "30", f"correction{run}-reason": "Misread"}
    assert (
        "is corrected" in as_technician.open(f"/runs/{run}/correct/").press("Save the correction", typed).text
    )
    assert "no run or control" in page.press("Leave the well out", well="Z9", reason="Bubble").text
    assert "Left out" in page.press("Leave the well out", well=well, reason="Spilt").text
    assert technician.get(f"runs/{run}/")["status"] == "void"


def test_viewers_and_archived_experiments_get_no_forms(as_viewer, as_pi, pi, plate):
    id = lay_out(pi, plate, volumes={})["id"]
    for path in ("", "pipetting/"):
        assert "/settings/" not in as_viewer.open(f"/plates/{id}/{path}").html
    stale = as_pi.open(f"/plates/{id}/")
    click(as_pi, f"/experiments/{plate}/archive/")
    assert "Leave a well out" not in as_pi.open(f"/plates/{id}/").text
    assert stale.press("Save", name="Late").status == 409
    assert "Preview" not in as_pi.open(f"/plates/{id}/read/").text


def test_hostile_names_stay_text(as_pi, pi):
    bad = '"><i id=x>{0}'
    factors = [f"{bad}{letter}" for letter in "ABC"]
    experiment = pi.create(name=bad, factors=factors, strategy="fixed_design", max_runs=6, batch_size=6)
    controls = [{"name": bad, "wells": 2}]
    made = lay_out(pi, experiment, name=bad, controls=controls, volumes=dict.fromkeys(factors, 5))
    id, (run, *_), (first, second, *_) = made["id"], wells_of(made), wells_of(made).values()
    pi.patch(f"plates/{id}/", {"excluded": {second: bad}})
    values = dict.fromkeys(wells_of(made).values(), 1) | {first: "<i id=x>"}
    asked = as_pi.open(f"/plates/{id}/read/").press("Preview", pasted=grid(values))
    pages = [asked, asked.press("Preview", meaning=["none"]).press("Store 4 responses")]
    paths = [
        f"experiments/{experiment}/{path}" for path in ("bench/", "plates/", "runs/", "sheet/", "trail/")
    ]
    paths += [f"runs/{run}/", *(f"plates/{id}/{path}" for path in ("pipetting/", "pipetting/?by=well"))]
    for page in [*pages, *(as_pi.open(f"/{path}") for path in paths)]:
        assert bad in page.text
        assert "<i id" not in page.html
