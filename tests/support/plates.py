"""A simulated plate reader, and a lab whose best order is known."""

import random

from django.core.files.uploadedfile import SimpleUploadedFile

from runs.plates.wells import SHAPES, well_name

DRUGS = ["Erlotinib", "Doxorubicin", "Cisplatin", "Paclitaxel", "Gefitinib"]
CONTROLS = [{"name": "Untreated", "wells": 4, "percent": 100}, {"name": "Medium", "wells": 4, "percent": 0}]
CONTROL_PERCENTS = {"Untreated": 100, "Medium": 0}


def viability(order):
    """In percent. It is lowest when the drugs come in the sequence of `DRUGS`."""
    places = [DRUGS.index(name) for name in order]
    return 20 + 6 * sum(first > then for i, first in enumerate(places) for then in places[i + 1 :])


def signals(plate, orders, *, gain=2.0, noise=0.0, seed=0):
    """What a reader gives for each used well of a plate, given the order of each run by its id."""
    rng = random.Random(seed)
    return {
        entry["well"]: round(
            0.1
            + gain
            / 100
            * rng.gauss(
                viability(orders[entry["run"]]) if "run" in entry else CONTROL_PERCENTS[entry["control"]],
                noise,
            ),
            6,
        )
        for entry in plate["layout"]
    }


def grid(values, wells=96, empty=""):
    """The values as tab-separated text, with letters down and numbers across."""
    rows, columns = SHAPES[wells]
    lines = [["", *range(1, columns + 1)]]
    for row in range(rows):
        lines.append(
            [well_name(row, 0)[0], *(values.get(well_name(row, column), empty) for column in range(columns))]
        )
    return "".join("\t".join(map(str, line)) + "\n" for line in lines)


def upload(api, plate, text, status=200, headers=None, **options):
    file = SimpleUploadedFile("read.txt", text.encode())
    reply = api.client.post(
        f"/api/v1/plates/{plate['id']}/import/", {"file": file, **options}, headers=headers
    )
    assert reply.status_code == status, reply.content
    return reply.json()
