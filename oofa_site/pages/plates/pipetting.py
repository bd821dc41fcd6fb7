"""A plate's transfers, arranged for somebody who pipettes by hand."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from django.utils.safestring import SafeString

from oofa_site.pages.plates.drawing import Mark, control_letters, draw
from oofa_site.pages.wording.plates import duration, microlitres
from oofa_site.pages.wording.recipes import TOGETHER, written
from runs.models import Plate, Run
from runs.plates.handlers.wording import decimal, waits_before
from runs.plates.transfers import Pipetting, Transfer, skipped_runs
from runs.plates.wells import in_sequence

BLANK_PLATE = "blank-plate"
"""The id of the drawing on top of which each task lights its wells."""
MOST_WELLS_WITH_TEXT = 96


@dataclass(frozen=True)
class Task:
    """What one tick stands for."""

    title: str
    keys: str
    """A JSON list with a key for each addition, under which pipetting.js remembers that it was done."""
    wells: list[tuple[str, str]]
    """Pairs of what is special about some wells, which may be nothing, and their names."""
    drawing: SafeString | None = None


@dataclass(frozen=True)
class Step:
    number: int
    wait_seconds: float
    """From the end of the step before it."""
    tasks: list[Task]

    @property
    def wait(self) -> str:
        return duration(self.wait_seconds)


def blank_plate(plate: Plate, runs: Sequence[Run]) -> SafeString:
    """Draw the plate with no well lit, and with a cross on each that must be skipped."""
    marks = dict.fromkeys([*plate.control_wells, *(run.well for run in runs)], Mark("unlit"))
    marks |= {run.well: Mark("withdrawn") for run in skipped_runs(runs)}
    return draw(plate.wells, marks, "", id=BLANK_PLATE)


def preparations(plate: Plate, runs: Sequence[Run]) -> list[Task]:
    """Return what is done before the first step: filling the runs' wells, and those of each control."""
    tasks, skipped = [], skipped_runs(runs)
    if plate.start_volume:
        wells = in_sequence(run.well for run in runs if run not in skipped)
        title = f"Each run's well starts with {microlitres(plate.start_volume)}"
        keys = json.dumps([_key(0, well, plate.start_volume, "start") for well in wells])
        tasks.append(Task(title, keys, [("", ", ".join(wells))], _lit(plate, {well: well for well in wells})))
    for name, letter in control_letters(plate).items():
        wells = in_sequence(well for well, control in plate.control_wells.items() if control == name)
        keys = json.dumps([_key(0, well, 0, letter) for well in wells])
        drawing = _lit(plate, {well: well for well in wells})
        tasks.append(
            Task(f"The control {name} goes into these wells", keys, [("", ", ".join(wells))], drawing)
        )
    return tasks


def conditions(plate: Plate, runs: Sequence[Run]) -> list[tuple[str, str, str]]:
    """Return the name and each value of the variables that no transfer sets, with its wells unless all share it."""
    skipped, found = skipped_runs(runs), []
    asked = {run.well: run.planned_variables or run.variables for run in runs if run not in skipped}
    for variable in plate.experiment.variables:
        wells = defaultdict(list)
        for well in in_sequence(asked):
            if variable.factor is None and variable.name in asked[well]:
                wells[written(variable, asked[well][variable.name])].append(well)
        found += [
            (variable.name, value, ", ".join(its) if len(wells) > 1 else "") for value, its in wells.items()
        ]
    return found


def steps(plate: Plate, pipetting: Pipetting, *, by_well: bool) -> list[Step]:
    """Return each step with a task for each stock or, if `by_well`, for each well."""
    waits, arrange = waits_before(pipetting), _well_tasks if by_well else _stock_tasks
    return [
        Step(number, waits.get(number, 0), arrange(plate, transfers))
        for number, transfers in pipetting.steps.items()
    ]


def _stock_tasks(plate: Plate, transfers: Sequence[Transfer]) -> list[Task]:
    in_turn = sorted(transfers, key=lambda one: plate.experiment.positions[one.factor])
    return [_stock_task(plate, own) for own in _grouped(in_turn, lambda one: one.stock).values()]


def _stock_task(plate: Plate, transfers: Sequence[Transfer]) -> Task:
    first, differ = transfers[0], len({one.volume for one in transfers}) > 1
    what = f"{first.stock}, in the volume given for each of" if differ else f"{_addition(first)} into"

    def detail(one: Transfer) -> str:
        return ", ".join(filter(None, [microlitres(one.volume) if differ else "", _wait(one)]))

    groups = _grouped(sorted(transfers, key=lambda one: one.volume), detail)
    return Task(
        f"Step {first.step}: {what} these wells",
        _keys(plate, transfers),
        [(special, ", ".join(one.well for one in own)) for special, own in groups.items()],
        _lit(plate, {one.well: decimal(one.volume) if differ else one.well for one in transfers}),
    )


def _well_tasks(plate: Plate, transfers: Sequence[Transfer]) -> list[Task]:
    tasks = []
    for well, own in _grouped(transfers, lambda one: one.well).items():
        parts = [TOGETHER.join(map(_addition, own)), *filter(None, map(_wait, own))]
        tasks.append(Task(f"{well}: {', '.join(parts)}", _keys(plate, own), []))
    return tasks


def _lit(plate: Plate, texts: dict[str, str]) -> SafeString:
    has_text = plate.wells <= MOST_WELLS_WITH_TEXT
    marks = {well: Mark("lit", text if has_text else "") for well, text in texts.items()}
    return draw(
        plate.wells, marks, "The plate, with the wells that are named here filled in", over=BLANK_PLATE
    )


def _addition(transfer: Transfer) -> str:
    return f"{microlitres(transfer.volume)} of {transfer.stock}"


def _wait(transfer: Transfer) -> str:
    return transfer.wait and f"then wait {transfer.wait}"


def _keys(plate: Plate, transfers: Iterable[Transfer]) -> str:
    # By the factor's position, so that renaming it loses no tick.
    places = plate.experiment.positions
    return json.dumps([_key(one.step, one.well, one.volume, str(places[one.factor])) for one in transfers])


def _key(step: int, well: str, volume: float, liquid: str) -> str:
    return f"{step} {well} {decimal(volume)} {liquid}"


def _grouped(transfers: Iterable[Transfer], key: Callable[[Transfer], str]) -> dict[str, list[Transfer]]:
    groups = defaultdict(list)
    for one in transfers:
        groups[key(one)].append(one)
    return groups
