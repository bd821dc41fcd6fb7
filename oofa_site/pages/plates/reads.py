"""The values of a reader's table, well by well, before and after they are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from django.utils.safestring import SafeString

from oofa_site.pages.plates.drawing import Mark, heat_map, raw_text, value_range
from oofa_site.pages.wording.formatting import rounded
from oofa_site.pages.wording.labels import CENSORING_SIGNS
from runs.files.numbers import Response
from runs.models import Plate, PlateRead, Run
from runs.plates.controls import ControlScale
from runs.plates.signals import Signals
from runs.services.plate_reads import Action, ReadReport
from runs.services.plate_responses import stored_response

ACTIONS: dict[Action, str] = {
    "answered": "New",
    "corrected": "Replaced",
    "unchanged": "Stored already",
    "kept": "Stored value kept",
    "missed": "No reading",
    "left_out": "Left out",
    "withdrawn": "Withdrawn",
    "closed": "Failed or void",
}


@dataclass(frozen=True)
class WellRow:
    well: str
    holds: str
    url: str
    raw: str
    value: str
    remark: str


@dataclass(frozen=True)
class ShownRead:
    read: PlateRead
    drawing: SafeString
    range: str
    rows: list[WellRow]


def shown_read(plate: Plate, read: PlateRead, runs: Sequence[Run], layout: Mapping[str, Mark]) -> ShownRead:
    """Return a stored read as the plate's page shows it."""
    scale = ControlScale(read.controls_at_0, read.controls_at_100) if read.is_percent else None
    known, by_well = Signals(read.values, read.words).known, {run.well: run for run in runs}
    rows = []
    for well, mark in layout.items():
        run, signal = by_well.get(well), known.get(well)
        holds = f"Run {run.number}" if run else plate.control_wells[well]
        percent = _written(scale.percent(signal) if scale and signal else None)
        raw, remark = raw_text(read.values.get(well)), _remark(plate, read, well, run)
        rows.append(WellRow(well, holds, mark.url, raw, percent, remark))
    drawing = heat_map(plate.wells, layout, read.values, f"The raw values of {read.title}")
    return ShownRead(read, drawing, value_range(read.values), rows)


def _remark(plate: Plate, read: PlateRead, well: str, run: Run | None) -> str:
    if well in plate.excluded:
        return f"Left out: {plate.excluded[well]}"
    if run is None:
        return ""
    if well not in read.responses:
        return "Not used"
    stored = stored_response(run, read.response)
    return (
        ""
        if stored == Response(*read.responses[well])
        else f"Changed since to {_written(stored) or 'nothing'}"
    )


def preview_rows(report: ReadReport) -> list[WellRow]:
    """Return what storing a table would do to each run."""
    return [
        WellRow(
            one.well,
            f"Run {one.run.number}",
            "",
            raw_text(one.raw),
            _written(one.response),
            ACTIONS[one.action],
        )
        for one in report.wells
    ]


def raw_values(run: Run) -> list[tuple[PlateRead, str]]:
    """Return each read that gave a run one of its responses, with the raw value."""
    reads = run.plate.reads.all() if run.plate else ()
    return [(read, raw_text(read.values[run.well])) for read in reads if run.well in read.responses]


def _written(response: Response | None) -> str:
    return CENSORING_SIGNS.get(response.censored, "") + rounded(response.value) if response else ""
