"""Transfers as a Python protocol for an Opentrons robot.

Users' text enters the program only through `repr`, also in comments, so it cannot end a string or a line. It is
never on the first two lines, where Python looks for the name of an encoding.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from runs.plates.handlers.opentrons_deck import (
    RESERVOIR,
    TIPS_IN_A_RACK,
    TUBES,
    Deck,
    Pipette,
    Stroke,
    plan_deck,
    tips_used,
)
from runs.plates.handlers.sources import Labware, Source
from runs.plates.handlers.wording import decimal, preparations, waits_before
from runs.plates.transfers import Pipetting

_API_LEVEL = "2.20"
_NAMES = {TUBES: "tubes", RESERVOIR: "reservoir"}


def opentrons_protocol(pipetting: Pipetting, robot: str = "ot2") -> bytes:
    """Return a protocol for one of `ROBOTS` that does the transfers in their sequence, each with a fresh tip."""
    deck = plan_deck(pipetting, robot)
    tips = _Tips(deck)
    steps = list(_steps(pipetting, deck, tips))
    body = [*_loading(deck), "", *_functions(deck, tips.refills), *steps]
    lines = [
        *(f"# {line}".rstrip() for line in _instructions(pipetting, deck, tips.refills)),
        "",
        f'metadata = {{"protocolName": {pipetting.title!r}, "author": "OofA Planner"}}',
        f'requirements = {{"robotType": "{deck.robot.name}", "apiLevel": "{_API_LEVEL}"}}',
        "",
        "",
        "def run(protocol):",
        *(f"    {line}".rstrip() for line in body),
    ]
    return "".join(f"{line}\n" for line in lines).encode()


class _Tips:
    """Counts the tips on the deck while the steps are written."""

    def __init__(self, deck: Deck) -> None:
        self.loaded = {pipette: TIPS_IN_A_RACK * len(slots) for pipette, slots in deck.tip_slots.items()}
        self.used: Counter[Pipette] = Counter()
        self.refills = 0

    def refill_for(self, strokes: Sequence[Stroke]) -> Iterator[str]:
        """Yield the line that asks for full racks, if these strokes would run out of tips and that would help."""
        needed = tips_used(strokes)
        if any(self.used[one] and self.used[one] + needed[one] > self.loaded[one] for one in needed):
            self.used.clear()
            self.refills += 1
            yield "refill_tips()"


def _mounts(deck: Deck) -> dict[Pipette, str]:
    return dict(zip(deck.tip_slots, ("left", "right"), strict=False))


def _rack(labware: Labware, number: int) -> str:
    return f"{_NAMES[labware]}_{number}"


def _well(source: Source) -> str:
    return f'{_rack(source.labware, source.rack)}["{source.well}"]'


def _instructions(pipetting: Pipetting, deck: Deck, refills: int) -> Iterator[str]:
    yield f"An order-of-addition experiment for the Opentrons {deck.robot.name}, written by OofA Planner."
    yield "Do not reorder or combine the transfers, since their order is what the experiment tests."
    yield ""
    yield f"Plate: {pipetting.title!r}"
    yield ""
    yield "Pipettes"
    for pipette, mount in _mounts(deck).items():
        yield f"  On the {mount}: {pipette.name}. Tips needed: {tips_used(deck.strokes)[pipette]}"
    yield "Deck"
    yield f"  Slot {deck.plate_slot}: {deck.plate}. For another make of plate, change that name in run()."
    for (labware, _), slot in deck.source_slots.items():
        yield f"  Slot {slot}: {labware.name}"
    for pipette, slots in deck.tip_slots.items():
        yield from (f"  Slot {slot}: {pipette.tip_rack}, full" for slot in slots)
    if deck.robot.trash_slot:
        yield f"  Slot {deck.robot.trash_slot}: the trash bin"
    yield "Stocks, with their dead volumes"
    for source in deck.sources:
        slot = deck.source_slots[source.labware, source.rack]
        yield f"  Slot {slot}, {source.well}: {source.load} µL of {source.stock!r}"
    yield ""
    yield from preparations(pipetting)
    if waits_before(pipetting):
        yield "A wait starts when a step ends, so a well's interval is the wait plus the time that a step takes."
    if refills:
        yield f"Pauses for full tip racks: {refills}. Stay near, since a pause adds to the interval."


def _loading(deck: Deck) -> Iterator[str]:
    if deck.robot.trash_slot:
        yield f'protocol.load_trash_bin("{deck.robot.trash_slot}")'
    yield f'plate = protocol.load_labware("{deck.plate}", "{deck.plate_slot}")'
    for (labware, number), slot in deck.source_slots.items():
        yield f'{_rack(labware, number)} = protocol.load_labware("{labware.name}", "{slot}")'
    for pipette, mount in _mounts(deck).items():
        slots = ", ".join(f'"{slot}"' for slot in deck.tip_slots[pipette])
        yield f'{mount}_tips = [protocol.load_labware("{pipette.tip_rack}", slot) for slot in [{slots}]]'
        yield f'{mount} = protocol.load_instrument("{pipette.name}", "{mount}", tip_racks={mount}_tips)'
    yield ""
    for stock, sources in groupby(deck.sources, lambda source: source.stock):
        yield f"stock = protocol.define_liquid(name={stock!r}, description=None, display_color=None)"
        yield from (f"{_well(source)}.load_liquid(stock, {source.load})" for source in sources)


def _functions(deck: Deck, refills: int) -> Iterator[str]:
    yield "def add(pipette, microlitres, source, well):"
    if deck.robot.has_volume_modes:
        yield "    pipette.configure_for_volume(microlitres)"
    yield "    pipette.pick_up_tip()"
    yield "    pipette.aspirate(microlitres, source)"
    yield "    pipette.dispense(microlitres, well)"
    yield "    pipette.drop_tip()"
    if refills:
        yield ""
        yield "def refill_tips():"
        yield '    protocol.pause("Replace every tip rack with a full one, empty the trash, and resume.")'
        yield from (f"    {mount}.reset_tipracks()" for mount in _mounts(deck).values())


def _steps(pipetting: Pipetting, deck: Deck, tips: _Tips) -> Iterator[str]:
    waits = waits_before(pipetting)
    for step, group in groupby(deck.strokes, lambda stroke: stroke.part.step):
        strokes = list(group)
        yield ""
        # A pause between two steps delays all wells alike, and one within a step delays only some.
        yield from tips.refill_for(strokes)
        if step in waits:
            yield f"protocol.delay(seconds={decimal(waits[step])})"
        yield f'protocol.comment("Step {step}")'
        for _, into_one_well in groupby(strokes, lambda stroke: stroke.part.well):
            yield from _additions(list(into_one_well), deck, tips)


def _additions(strokes: list[Stroke], deck: Deck, tips: _Tips) -> Iterator[str]:
    """Yield the lines for one step of one well, with no pause among them unless the deck holds too few tips."""
    yield from tips.refill_for(strokes)
    for stroke in strokes:
        yield from tips.refill_for([stroke])
        tips.used[stroke.pipette] += 1
        mount, part = _mounts(deck)[stroke.pipette], stroke.part
        yield f'add({mount}, {decimal(part.volume)}, {_well(stroke.source)}, plate["{part.well}"])  # {part.stock!r}'
