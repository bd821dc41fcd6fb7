"""What changed during a campaign, when, by whom and why: the audit trail as a report tells it."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from designs.models import Experiment
from oofa_site.pages.wording import events as wording
from oofa_site.pages.wording.formatting import count
from runs.models import Event, EventType
from runs.numbering import spans

MOST_LISTED = 5
"""One action's corrections or voids are summed up if it made more."""
LONGEST_VALUE = 300
HEADLINES = (
    EventType.EXPERIMENT_UPDATED,
    EventType.EXPERIMENT_STOPPED,
    EventType.EXPERIMENT_RESUMED,
    EventType.CONFIRMATION_QUEUED,
    EventType.PLATE_UPDATED,
)
# For each kind of event about a run: what to say of one run, and of several.
OF_RUNS: dict[str, tuple[str, str]] = {
    EventType.RESPONSE_CORRECTED: ("Run {} was corrected", "Runs {} were corrected"),
    EventType.RUN_UPDATED: ("Run {} was corrected", "Runs {} were corrected"),
    EventType.RESPONSE_VOIDED: ("Run {} was voided", "Runs {} were voided"),
    EventType.RUN_FAILED: ("Run {} failed", "Runs {} failed"),
    EventType.RUN_WITHDRAWN: ("Waiting run {} was withdrawn", "Waiting runs {} were withdrawn"),
}
LISTS = {"constraints": "constraint", "totals": "total"}


@dataclass(frozen=True)
class Entry:
    """One action of one person."""

    at: datetime
    who: str
    measured: int
    """The runs that had a response just before it."""
    sentences: list[str]
    reasons: list[str]


def campaign_changes(experiment: Experiment) -> list[Entry]:
    """Return the changes, oldest first. The events that one action wrote share their time."""
    told = experiment.events.filter(type__in=(*HEADLINES, *OF_RUNS)).select_related("actor", "run")
    events = [event for event in told.order_by("pk") if _is_a_change(event)]
    if not events:
        return []
    responses = experiment.events.filter(type=EventType.RESPONSE_RECORDED).order_by("pk")
    recorded = list(responses.values_list("pk", flat=True))
    voided = [
        one.pk
        for one in events
        if one.type == EventType.RESPONSE_VOIDED and one.before["status"] == "measured"
    ]
    entries = []
    for (at, actor), group in groupby(events, lambda event: (event.created_at, event.actor)):
        action = list(group)
        measured = bisect(recorded, action[0].pk) - bisect(voided, action[0].pk - 1)
        entries.append(
            Entry(at, str(actor or "the planner"), measured, list(_sentences(action)), _reasons(action))
        )
    return entries


def _is_a_change(event: Event) -> bool:
    """Return false for notes, and for other responses that merely came later."""
    if event.type not in (EventType.RESPONSE_CORRECTED, EventType.RUN_UPDATED):
        return True
    before, after = dict(event.before or {}), dict(event.after or {})
    were, are = before.pop("others", None) or {}, after.pop("others", None) or {}
    replaces_other = any(are.get(name) != value for name, value in were.items())
    return replaces_other or (event.type == EventType.RESPONSE_CORRECTED and before != after)


def _reasons(action: Sequence[Event]) -> list[str]:
    """Return why a person acted. The reasons of the events that follow from that only repeat it."""
    first = action[0]
    if first.type == EventType.PLATE_UPDATED:
        given = [why for one in action if not one.run for why in one.after.get("excluded", {}).values()]
    elif first.type == EventType.CONFIRMATION_QUEUED:
        given = []
    else:
        given = [
            one.reason for one in action if one.type == first.type or one.type == EventType.RESPONSE_CORRECTED
        ]
    return list(dict.fromkeys(filter(None, given)))


def _sentences(action: Sequence[Event]) -> Iterator[str]:
    of_runs = defaultdict(list)
    for event in action:
        if event.run:
            of_runs[OF_RUNS[event.type]].append(event)
        else:
            yield from _headline(event)
    for (of_one, of_several), events in of_runs.items():
        numbers = sorted({event.run.number for event in events if event.run})
        is_correction = events[0].type in (EventType.RESPONSE_CORRECTED, EventType.RUN_UPDATED)
        if is_correction and action[0].type == EventType.PLATE_UPDATED:
            yield f"The percents of control were recomputed for {count(len(numbers), 'run')}."
        elif len(events) <= MOST_LISTED and (is_correction or events[0].type == EventType.RESPONSE_VOIDED):
            yield from (_of_one_run(of_one, event) for event in events)
        else:
            total = f" ({len(numbers)} in all)" if len(numbers) > 2 else ""
            yield f"{(of_several if numbers[1:] else of_one).format(spans(numbers))}{total}."


def _of_one_run(words: str, event: Event) -> str:
    assert event.run
    changed = [one for one in wording.differences(event) if one.label != wording.LABELS["status"]]
    return " ".join([f"{words.format(event.run.number)}.", *map(_in_words, changed)])


def _headline(event: Event) -> list[str]:
    match event.type, event.after:
        case EventType.EXPERIMENT_UPDATED, {"factor": name}:
            return [f"The factor “{event.before['factor']}” was renamed “{name}”."]
        case EventType.EXPERIMENT_UPDATED, _:
            return [sentence for name in sorted(event.after) for sentence in _of_setting(event, name)]
        case EventType.PLATE_UPDATED, {"excluded": wells, "plate_name": plate}:
            return list(_of_wells(plate, wells))
        case EventType.PLATE_UPDATED, {"plate_name": plate}:
            return [f"{plate} was changed.", *map(_in_words, wording.differences(event))]
        case EventType.CONFIRMATION_QUEUED, {"runs": numbers}:
            return [f"A confirmation of {count(len(numbers), 'run')} was queued."]
    return [f"The experiment was {event.type.partition('.')[2]}."]


def _of_setting(event: Event, name: str) -> list[str]:
    old, new = event.before.get(name), event.after[name]
    if name == "archived":
        return [f"The experiment was {'archived' if new else 'unarchived'}."]
    if name in LISTS:
        return [
            f"The {LISTS[name]} “{wording.in_words(name, [one])}” was {verb}."
            for verb, these, those in (("removed", old, new), ("added", new, old))
            for one in these
            if one not in those
        ]
    alone = Event(type=event.type, before={name: old}, after={name: new})
    return list(map(_in_words, wording.differences(alone)))


def _of_wells(plate: str, reasons: dict[str, str | None]) -> Iterator[str]:
    if left_out := [well for well, why in reasons.items() if why]:
        yield f"Left out of {plate}: {', '.join(left_out)}."
    if counted := [well for well, why in reasons.items() if not why]:
        yield f"Counted again on {plate}: {', '.join(counted)}."


def _in_words(change: wording.Difference) -> str:
    if max(len(change.old), len(change.new)) > LONGEST_VALUE:
        return f"{change.label} was edited. The audit trail has both versions."
    if not change.new:
        return f"{change.label} was removed. It had been “{change.old}”."
    if not change.old:
        return f"{change.label} was set to “{change.new}”."
    return f"{change.label} changed from “{change.old}” to “{change.new}”."
