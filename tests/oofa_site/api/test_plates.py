"""Laying a batch out on plates, and what is pipetted into them."""

import csv
import io
from collections import Counter

import pytest

from designs.models import Experiment
from runs.services.queueing import queue_run
from tests.support.plates import CONTROLS, DRUGS

VOLUMES = dict.fromkeys(DRUGS, 10)


@pytest.fixture
def experiment(pi):
    settings = {"strategy": "fixed_design", "max_runs": 30, "replicates": 3, "batch_size": 30}
    experiment = pi.create(factors=DRUGS, whole_batches=True, **settings)
    assert len(pi.pending(experiment)) == 30
    return experiment


def lay_out(api, experiment, status=201, **settings):
    return api.post(f"experiments/{experiment}/plates/", settings, status)


def rows(api, plate, name):
    reply = api.send("GET", f"plates/{plate['id']}/{name}")
    assert reply.status_code == 200, reply.content
    return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))


def test_each_run_gets_a_well_and_the_plate_as_its_block(technician, experiment):
    plate = lay_out(technician, experiment, edge=1, controls=CONTROLS)
    runs = technician.runs(experiment)
    assert {(run["plate"], run["block"]) for run in runs} == {(plate["id"], "Plate 1")}
    assert {one["well"]: one["run"] for one in plate["layout"] if "run" in one} == {
        run["well"]: run["id"] for run in runs
    }
    assert Counter(one["control"] for one in plate["layout"] if "control" in one) == {
        "Untreated": 4,
        "Medium": 4,
    }
    assert all(one["well"][0] not in "AH" and one["well"][1:] not in ("1", "12") for one in plate["layout"])
    assert [row["well"] for row in rows(technician, plate, "layout.csv")] == [
        one["well"] for one in plate["layout"]
    ]
    assert technician.get(f"experiments/{experiment}/plates/")["results"] == [
        technician.get(f"plates/{plate['id']}/")
    ]
    assert technician.respond(runs[0], 5)["block"] == "Plate 1"


def test_a_larger_batch_is_split_evenly_with_replicates_on_different_plates(pi, experiment):
    assert "more runs than wells" in lay_out(pi, experiment, 400, wells=12)["detail"]
    assert len(lay_out(pi, experiment, wells=12, split=True)["more_plates"]) == 2
    runs = pi.runs(experiment)
    assert Counter(run["block"] for run in runs) == {"Plate 1": 10, "Plate 2": 10, "Plate 3": 10}
    assert len({(tuple(run["order"]), run["plate"]) for run in runs}) == 30
    assert "No run is waiting" in lay_out(pi, experiment, 400)["detail"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"wells": 100}, "Expected one of 6, 12"),
        ({"wells": 24, "edge": 2}, "leaves none"),
        ({"controls": [{"name": "Blank", "wells": 96}]}, "controls take 96 wells"),
        ({"controls": [{"name": "Blank", "wells": 2, "percent": 0}]}, "needs another one at 100"),
        ({"controls": [{"name": "Blank", "wells": 2, "percent": 50}]}, "Expected one of 0, 100"),
        ({"controls": [{"name": "Blank", "wells": 2}, {"name": "blank", "wells": 1}]}, "same name"),
        ({"volumes": {"Aspirin": 5}}, "Aspirin"),
        ({"volumes": {"Erlotinib": 0}}, "volumes.Erlotinib"),
        ({"runs": [10**9]}, "no run with id"),
    ],
)
def test_bad_settings_store_nothing(pi, experiment, settings, cause):
    assert cause in lay_out(pi, experiment, 400, **settings)["detail"]
    assert pi.get(f"experiments/{experiment}/plates/")["results"] == []


def test_a_layout_never_moves(pi, experiment):
    plate = lay_out(pi, experiment, volumes=VOLUMES)
    assert "never moves" in pi.patch(f"plates/{plate['id']}/", {"wells": 384}, 400)["detail"]
    assert "already" in lay_out(pi, experiment, 400, runs=plate["runs"][:1])["detail"]

    pi.patch(f"experiments/{experiment}/", {"constraints": [{"type": "before", "factors": DRUGS[:2]}]})
    withdrawn = {run["well"] for run in pi.runs(experiment) if run["status"] == "withdrawn"}
    now = pi.patch(f"plates/{plate['id']}/", {"wells": 96, "name": "Barcode 7"})
    assert withdrawn and set(now["withdrawn"]) == withdrawn and now["layout"] == plate["layout"]
    assert {row["well"] for row in rows(pi, plate, "transfers.csv")} == {
        one["well"] for one in plate["layout"]
    } - withdrawn
    assert {run["block"] for run in pi.runs(experiment) if run["plate"]} == {"Barcode 7"}


def test_the_repeat_of_a_failed_well_is_on_no_plate(pi, experiment):
    plate = lay_out(pi, experiment)
    pi.post(f"runs/{plate['runs'][0]}/fail/", {"reason": "Missed the well"})
    repeat = pi.runs(experiment)[-1]
    assert (repeat["plate"], repeat["well"], repeat["block"]) == (None, None, None)
    assert lay_out(pi, experiment)["runs"] == [repeat["id"]]


def test_a_new_plate_does_not_take_the_name_of_a_block(pi, experiment):
    pi.respond(pi.pending(experiment)[0], 5, block="plate 1")
    assert lay_out(pi, experiment)["name"] == "Plate 2"


def test_transfers_follow_optional_factors_shared_steps_amounts_and_new_names(pi):
    variables = [
        {"name": "Dose", "factor": "A", "range": [1, 4], "step": 1},
        {"name": "Grade", "factor": "B", "levels": ["fine", "coarse"]},
    ]
    experiment = pi.create(
        factors=list("ABCD"), optional=["A", "D"], together=True, variables=variables, batch_size=16
    )
    pi.pending(experiment)
    plate = lay_out(pi, experiment, volumes={"a": 2.5, "B": 7})
    assert "volume for: C, D" in pi.get(f"plates/{plate['id']}/transfers.csv", 400)["detail"]
    pi.patch(f"plates/{plate['id']}/", {"volumes": {"A": 2.5, "B": 7, "C": 7, "D": 7}})
    pi.post(f"experiments/{experiment}/rename/", {"factor": "A", "name": "Acid"})

    transfers, runs = rows(pi, plate, "transfers.csv"), pi.runs(experiment)
    assert [row["step"] for row in transfers] == sorted(row["step"] for row in transfers)
    assert any(len(run["order"]) < 4 for run in runs) and any(
        len(run["steps"]) < len(run["order"]) for run in runs
    )
    for run in runs:
        got = [
            (int(row["step"]), row["factor"], float(row["volume_ul"]))
            for row in transfers
            if row["well"] == run["well"]
        ]
        assert got == [
            (number, name, 2.5 * run["variables"]["Dose"] if name == "Acid" else 7)
            for number, step in enumerate(run["steps"], start=1)
            for name in step
        ]
    assert {row["stock"] for row in transfers if row["factor"] == "B"} == {
        "B (Grade: fine)",
        "B (Grade: coarse)",
    }


def test_robots_get_their_files_unless_a_well_would_overflow(pi, experiment):
    plate = lay_out(pi, experiment, volumes=VOLUMES)
    names = ("opentrons.py", "opentrons.py?robot=flex", "tecan.gwl", "steps.zip", "steps.zip?drop_nl=2.5")
    assert {pi.send("GET", f"plates/{plate['id']}/{name}").status_code for name in names} == {200}
    assert "overflow" in pi.patch(f"plates/{plate['id']}/", {"start_volume": 320})["warnings"][0]
    assert all("overflow" in pi.get(f"plates/{plate['id']}/{name}", 400)["detail"] for name in names)


def test_a_plate_has_one_value_of_what_a_batch_shares(pi):
    oven = {"name": "Oven", "levels": [20, 40], "per_batch": True}
    experiment = pi.create(factors=list("ABC"), variables=[oven], batch_size=4, whole_batches=True)
    first = pi.pending(experiment)[0]
    other = {"Oven": 60 - first["variables"]["Oven"]}
    queue_run(pi.user, Experiment.objects.get(pk=experiment), list("ABC"), other)
    assert "a whole plate shares" in lay_out(pi, experiment, 400)["detail"]
    assert len(lay_out(pi, experiment, split=True)["runs"]) == 4
