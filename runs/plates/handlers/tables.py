"""Transfers as CSV: one list for people and a LIMS, or one file for each step for a liquid handler."""

import csv
import io
import zipfile
from collections.abc import Iterator
from math import isclose

from django.core.exceptions import ValidationError

from runs.files.exporting.documents import write_csv
from runs.plates.handlers.checks import check_for_robot, check_range, check_transfers, refuse_volumes
from runs.plates.handlers.sources import Labware, Source, place_stocks, split, to_load
from runs.plates.handlers.wording import decimal, preparations, waits_before
from runs.plates.transfers import Pipetting, Transfer

DROPS = (2.5, 25)
"""The nanolitres in one drop of an Echo."""
_DEEP_WELLS = Labware("96-well plate with 2 mL wells", 8, 12, usable_volume=1700, dead_volume=100)
_ECHO_WELLS = Labware("384-well polypropylene Echo plate", 16, 24, usable_volume=40, dead_volume=20)
_STEP_COLUMNS = [
    "Source Plate Name",
    "Source Well",
    "Destination Plate Name",
    "Destination Well",
    "Transfer Volume",
]
_DESTINATION = "Destination"


def transfers_csv(pipetting: Pipetting) -> bytes:
    """Return one row for each addition, in the sequence of pipetting."""
    check_transfers(pipetting)
    rows = [
        [one.step, one.well, one.factor, decimal(one.volume), one.stock, one.wait]
        for one in pipetting.transfers
    ]
    return write_csv([["step", "well", "factor", "volume_ul", "stock", "wait"], *rows])


def step_files(pipetting: Pipetting, drop_nl: float | None = None) -> bytes:
    """Return a zip with a CSV file for each step, so that software which reorders a file's rows mixes no steps.

    Volumes are in microlitres or, given the size of an Echo's drop, in nanolitres. The other files end in `.txt`.
    """
    check_for_robot(pipetting)
    if drop_nl is not None:
        _check_drops(pipetting, drop_nl)
    labware = _ECHO_WELLS if drop_nl else _DEEP_WELLS
    check_range(pipetting, "An Echo" if drop_nl else "A step file", 0, labware.usable_volume)
    unit = (drop_nl or 0.1) / 1000
    parts = [part for one in pipetting.transfers for part in split(one, labware.usable_volume, unit)]
    sources = place_stocks(parts, lambda stock: labware)
    return _zip(
        {
            "README.txt": "\r\n".join([*_readme(pipetting, labware, drop_nl), ""]).encode("utf-8-sig"),
            "sources.txt": _sources_file(sources),
            **_step_tables(parts, sources, scale=1000 if drop_nl else 1),
        }
    )


def _check_drops(pipetting: Pipetting, drop_nl: float) -> None:
    if drop_nl not in DROPS:
        raise ValidationError({"drop_nl": f"A drop must be {' or '.join(map(decimal, DROPS))} nL."})
    drops = {one: one.volume * 1000 / drop_nl for one in pipetting.transfers}
    refuse_volumes(
        [one for one, count in drops.items() if not isclose(count, round(count))],
        f"An Echo moves only whole drops of {decimal(drop_nl)} nL",
        f"Make each volume a multiple of {decimal(drop_nl / 1000)} µL.",
    )


def _file_name(step: int, last_step: int) -> str:
    return f"step-{step:0{max(2, len(str(last_step)))}}.csv"


def _step_tables(parts: list[Transfer], sources: list[Source], scale: int) -> dict[str, bytes]:
    """These hold nobody's text, and have no byte-order mark, which a handler might read as part of a heading."""
    tables: dict[str, list[list[str]]] = {}
    for part, source in zip(parts, sources, strict=True):
        rows = tables.setdefault(_file_name(part.step, parts[-1].step), [_STEP_COLUMNS])
        rows.append(
            [f"Source{source.rack}", source.well, _DESTINATION, part.well, decimal(part.volume * scale)]
        )
    return {name: _plain_csv(rows) for name, rows in tables.items()}


def _plain_csv(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("ascii")


def _sources_file(sources: list[Source]) -> bytes:
    rows = [[f"Source{one.rack}", one.well, one.stock, one.load] for one in to_load(sources)]
    return write_csv([[*_STEP_COLUMNS[:2], "Stock", "Load (µL)"], *rows])


def _readme(pipetting: Pipetting, labware: Labware, drop_nl: float | None) -> Iterator[str]:
    yield f"Transfers for {pipetting.title!r}"
    yield ""
    yield "Never merge these files. A handler's software may reorder the rows of a file to save time,"
    yield "which would change the order of addition without a trace. Switch such optimisation off as well,"
    yield "so that every well gets the same interval between its steps."
    yield ""
    if drop_nl:
        yield f"Transfer volumes are in nanolitres, in whole drops of {decimal(drop_nl)} nL."
    else:
        yield "Transfer volumes are in microlitres. Take a fresh tip every time that a stock is drawn."
    yield f"{_DESTINATION} is the {pipetting.wells}-well plate. Each source is a {labware.name}."
    yield f"Load the sources as sources.txt says. That includes a dead volume of {labware.dead_volume} µL in each well."
    yield from preparations(pipetting)
    yield ""
    yield "Then do this, and let each file finish before the next one starts:"
    waits, last_step = waits_before(pipetting), pipetting.transfers[-1].step
    for step in pipetting.steps:
        if step in waits:
            yield f"  Wait {decimal(waits[step])} seconds."
        yield f"  Run {_file_name(step, last_step)}."


def _zip(files: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()
