"""Turning a table of a reader's file into the responses of a plate's runs, all or nothing."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from django.db import transaction

from accounts.access import require
from accounts.models import Role, User
from designs.planning.names import name_key
from runs.audit import audited_transaction
from runs.errors import Conflict
from runs.files.errors import FileProblem, FileRefused, UnknownWord, quoted, refusal
from runs.files.numbers import Response
from runs.files.options import Options
from runs.models import EventType, Plate, PlateRead, Run
from runs.plates import doubts
from runs.plates.choosing import check_size, choose_table, last_read
from runs.plates.controls import ControlScale, control_scale
from runs.plates.describing import runs_on
from runs.plates.readers import WellTable, find_tables
from runs.plates.signals import Signals
from runs.plates.wells import in_sequence, parse_well, turned, wells_named
from runs.services.change import Change, changing
from runs.services.corrections import add_others
from runs.services.outcomes import find_other
from runs.services.plate_exclusions import exclude_wells
from runs.services.plate_responses import check_responses, replace_on_plate, stored_response, with_other
from runs.services.plates import reload_plate
from runs.services.recording import Entry, record_within

Action = Literal["answered", "corrected", "unchanged", "kept", "missed", "left_out", "withdrawn", "closed"]
"""What a read does to a run. `kept` leaves another value in place, and a `closed` run has failed or is void."""
Measured = Literal["refuse", "keep", "replace"]
"""What to do about a run that has another value already."""
STORING: tuple[Action, ...] = ("answered", "corrected")
REMARKS: dict[Action, str] = {
    "missed": "The table has no reading for {wells}. A run that was waiting still is.",
    "withdrawn": "Nothing is stored for {wells}: a withdrawn run counts only if you say that its well was dosed.",
    "closed": "Nothing is stored for {wells}, since a failed or void run takes no response.",
    "kept": "The stored values of {wells} stay, though this table has others.",
}


@dataclass(frozen=True)
class ReaderFile:
    """The tables of wells in an upload or a pasted text."""

    tables: list[WellTable]
    name: str
    digest: str

    @classmethod
    def of(cls, data: bytes | str, name: str = "", **options: str | None) -> "ReaderFile":
        """Read a file, with the `decimal` and `encoding` that a person gave. Raises `FileRefused`."""
        digest = hashlib.sha256(data.encode(errors="replace") if isinstance(data, str) else data).hexdigest()
        return cls(find_tables(data, **options), "".join(filter(str.isprintable, name))[:255], digest)


@dataclass(frozen=True)
class ReadOptions:
    """What a person may say about a reader's file. docs/plates.md explains each."""

    table: int | None = None
    response: str = ""
    words: Mapping[str, Any] | None = None
    percent: bool | None = None
    turned: bool = False
    excluded: Mapping[str, str | None] = field(default_factory=dict)
    dosed: Sequence[str] = ()
    measured: Measured = "refuse"
    reason: str = ""
    confirm: bool = False


@dataclass(frozen=True)
class WellResult:
    well: str
    run: Run
    raw: float | str | None
    response: Response | None
    action: Action


@dataclass(frozen=True)
class ReadReport:
    table: int
    """The index of the table that was read."""
    is_remembered: bool
    """Whether that table was taken for the title which a person chose last time."""
    wells: list[WellResult]
    scale: ControlScale | None
    doubts: list[str]
    """What a person must confirm before the table is stored."""
    warnings: list[str]

    def count(self, action: Action) -> int:
        return sum(well.action == action for well in self.wells)


class MixUpSuspected(FileRefused):
    """The table may belong to another plate, or be turned. Read it again with `confirm` if it is right."""


def import_read(
    user: User, plate: Plate, file: ReaderFile, options: ReadOptions, *, dry_run: bool
) -> ReadReport:
    """Store one table of a file as the responses of a plate's runs. A dry run does the same, and then undoes it.

    Raises `FileRefused`, `Conflict`, `ValidationError` or `PermissionDenied`. Afterwards, read the plate and its
    experiment again if it was a dry run or refused.
    """
    role = require(user, plate.experiment.project_id, Role.TECHNICIAN)
    with audited_transaction():
        with changing(plate.experiment, user) as change:
            reload_plate(plate)
            report = _Import(change, role, plate, file, options).store(dry_run=dry_run)
        transaction.set_rollback(dry_run)
    return report


class _Import:
    def __init__(
        self, change: Change, role: Role, plate: Plate, file: ReaderFile, options: ReadOptions
    ) -> None:
        self.change, self.role, self.plate, self.file, self.options = change, role, plate, file, options
        experiment = change.experiment
        other = find_other(experiment, options.response) if _names_other(plate, options.response) else None
        self.other = other.name if other else ""
        last = last_read(plate, self.other)
        self.index = choose_table(file.tables, options.table, last)
        self.runs = {run.well: run for run in runs_on(plate)}
        check_size(file.tables[self.index], plate, {*self.runs, *plate.control_wells})
        self.read = self._new_read(file.tables[self.index], last)
        self.signals = Signals(self.read.values, self.read.words, (other or experiment).kind)
        self.dosed = {parse_well(well) or well for well in options.dosed}
        if stray := sorted(self.dosed - self.runs.keys()):
            raise refusal(f"{plate} has no run in a well {quoted(stray[0])}.", field="dosed")

    def _new_read(self, table: WellTable, last: PlateRead | None) -> PlateRead:
        options, plate = self.options, self.plate
        assert self.change.actor is not None
        has_controls = bool(plate.wells_defining(100))
        if options.percent and not has_controls:
            raise refusal(f"{plate} has no control that defines 100 percent.", field="percent")
        given = (Options.of({"words": options.words}).words or {}).get("response", {})
        return PlateRead(
            plate=plate,
            response=self.other,
            title=table.title,
            was_chosen=len(self.file.tables) > 1,
            file_name=self.file.name,
            file_digest=self.file.digest,
            table_digest=hashlib.sha256(json.dumps(table.values, sort_keys=True).encode()).hexdigest(),
            values={
                turned(well, plate.wells) if options.turned else well: it for well, it in table.values.items()
            },
            words={**(last.words if last else {}), **given},
            is_percent=has_controls and not self.other if options.percent is None else options.percent,
            created_by=self.change.actor,
            created_at=self.change.now,
        )

    def store(self, *, dry_run: bool) -> ReadReport:
        warnings = exclude_wells(
            self.change, self.role, self.plate, list(self.runs.values()), self.options.excluded
        )
        # Leaving wells out may have changed the earlier reads, so they are fetched only now.
        self.earlier = list(self.plate.reads.filter(response=self.other))
        found = [*doubts.mix_up_doubts(self.plate, self.signals), *doubts.reuse_doubts(self.read)]
        try:
            self._check_words()
            scale = control_scale(self.plate, self.signals) if self.read.is_percent else None
            if scale and not found:
                found += doubts.scale_doubts(scale)
            wells = [self._result(well, scale) for well in in_sequence(self.runs)]
            self._check(wells)
        except FileRefused as refused:
            raise _with_doubts(refused, found) from None
        if not any(well.action in STORING for well in wells):
            found = []
        elif found and not (self.options.confirm or dry_run):
            raise _with_doubts(MixUpSuspected([]), found)
        else:
            warnings += doubts.reuse_warnings(self.read)
            self._store(wells, scale)
        is_remembered = self.options.table is None and len(self.file.tables) > 1
        warnings += self._warnings(wells, scale)
        return ReadReport(self.index, is_remembered, wells, scale, found, warnings)

    def _obstacle(self, run: Run) -> Action | None:
        """Return why a run's well does not count, whatever was read in it."""
        if run.well in self.plate.excluded:
            return "left_out"
        if run.status in (Run.Status.FAILED, Run.Status.VOID):
            return "closed"
        return "withdrawn" if run.status == Run.Status.WITHDRAWN and run.well not in self.dosed else None

    def _scale_wells(self) -> set[str]:
        """Return the wells of the controls that define 0 and 100 percent, without those that are left out."""
        defining = [*self.plate.wells_defining(0), *self.plate.wells_defining(100)]
        return {well for well in defining if well not in self.plate.excluded}

    def _check_words(self) -> None:
        needed = {well for well, run in self.runs.items() if not self._obstacle(run)}
        if self.read.is_percent:
            needed |= self._scale_wells()
        by_word: dict[str, list[str]] = {}
        for well in in_sequence(needed & self.signals.unknown.keys()):
            by_word.setdefault(self.signals.unknown[well], []).append(well)
        if by_word:
            refused = FileRefused(
                FileProblem(None, "words", f"What does {quoted(word)} mean, in {wells_named(wells)}?")
                for word, wells in by_word.items()
            )
            refused.words = [UnknownWord("response", word, [">", "<"]) for word in list(by_word)[:50]]
            raise refused

    def _result(self, well: str, scale: ControlScale | None) -> WellResult:
        run, signal = self.runs[well], self.signals.known.get(well)
        response = scale.percent(signal) if scale and signal else signal
        action = self._obstacle(run) or self._action(run, response)
        return WellResult(well, run, self.read.values.get(well), response, action)

    def _action(self, run: Run, response: Response | None) -> Action:
        stored = stored_response(run, self.other)
        if response is None:
            return "missed"
        if stored is None:
            return "answered"
        # The same file again must not undo, nor clash with, a correction that was made since.
        if response in (
            stored,
            *(Response(*one.responses[run.well]) for one in self.earlier if run.well in one.responses),
        ):
            return "unchanged"
        return "kept" if self.options.measured == "keep" else "corrected"

    def _check(self, wells: Sequence[WellResult]) -> None:
        if not any(well.response for well in wells):
            raise refusal(f"The table has no value for any run on {self.plate}.")
        differing = [well.well for well in wells if well.action == "corrected"]
        if differing and self.options.measured == "refuse":
            raise Conflict(
                "measured",
                f"Other values are stored already for {wells_named(differing)}. Say whether to keep or replace them.",
                self.runs[differing[0]],
            )
        new = {well.well: well.response for well in wells if well.action in STORING and well.response}
        check_responses(self.change.experiment, self.other, new)

    def _store(self, wells: Sequence[WellResult], scale: ControlScale | None) -> None:
        change, read = self.change, self.read
        answered, corrected = (
            {well.run: well.response for well in wells if well.action == action and well.response}
            for action in STORING
        )
        read.responses = {run.well: response for run, response in (answered | corrected).items()}
        controls = scale.described() if scale else {}
        vars(read).update(controls)
        read.save()
        for earlier in self.earlier:
            earlier.responses = {
                well: it for well, it in earlier.responses.items() if well not in read.responses
            }
            earlier.save(update_fields=["responses"])
        facts = {
            "read": read.pk,
            "file_name": read.file_name,
            "title": read.title,
            "response": self.other or None,
        }
        change.log(EventType.PLATE_READ, after={**self.plate.reference, **facts, **controls})
        replace_on_plate(change, self.role, self.other, corrected, self.options.reason)
        if not self.other:
            entries = [
                Entry(one.value, run.pk, censored=one.censored, label=f"{run.well}.")
                for run, one in answered.items()
            ]
            record_within(change, entries)
            return
        for run, response in answered.items():
            add_others(change, run, with_other(run, self.other, response))

    def _warnings(self, wells: Sequence[WellResult], scale: ControlScale | None) -> Iterator[str]:
        for action, remark in REMARKS.items():
            if affected := [well.well for well in wells if well.action == action]:
                yield remark.format(wells=wells_named(affected))
        if beyond := [
            one.well for one in wells if one.action in STORING and one.response and one.response.censored
        ]:
            yield f"The signal was beyond the reader's range in {wells_named(beyond)}, and counts as beyond a limit."
        if scale:
            yield from doubts.scale_warnings(scale)
            if unread := self._scale_wells() - self.signals.known.keys():
                yield f"The percent is worked out without the controls in {wells_named(unread)}, which have no reading."


def _names_other(plate: Plate, name: str) -> bool:
    return bool(name) and name_key(name) != name_key(plate.experiment.response_name)


def _with_doubts(refused: FileRefused, found: Sequence[str]) -> FileRefused:
    """Put the doubts before a refusal's own problems, since a mixed-up plate may well be their cause."""
    extended = type(refused)([*(FileProblem(None, "confirm", doubt) for doubt in found), *refused.problems])
    extended.words = refused.words
    return extended
