"""Setting an Opentrons robot up for a plate: its pipettes, its tips and where everything stands."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import ceil

from django.core.exceptions import ValidationError

from runs.plates.handlers.checks import MOST_PARTS, check_capacity, check_for_robot, check_range
from runs.plates.handlers.sources import Labware, Source, place_stocks, split, to_load
from runs.plates.transfers import Pipetting, Transfer
from runs.plates.wells import USUAL_WELL_VOLUMES

TIPS_IN_A_RACK = 96
PLATES = {
    6: "corning_6_wellplate_16.8ml_flat",
    12: "corning_12_wellplate_6.9ml_flat",
    24: "corning_24_wellplate_3.4ml_flat",
    48: "corning_48_wellplate_1.6ml_flat",
    96: "corning_96_wellplate_360ul_flat",
    384: "corning_384_wellplate_112ul_flat",
}
# Both are shallow. In a tall tube, a short tip would reach the bottom only by dipping the pipette itself.
TUBES = Labware(
    "opentrons_24_tuberack_eppendorf_1.5ml_safelock_snapcap", 4, 6, usable_volume=1300, dead_volume=100
)
RESERVOIR = Labware("nest_12_reservoir_15ml", 1, 12, usable_volume=12_000, dead_volume=1500)


@dataclass(frozen=True)
class Pipette:
    """A single-channel pipette with one kind of tips, and the microlitres that it moves at once."""

    name: str
    tip_rack: str
    smallest: float
    largest: float

    def can_add(self, volume: float) -> bool:
        return self.smallest <= volume <= MOST_PARTS * self.largest

    def effort(self, volume: float) -> tuple[int, float]:
        """What ranks pipettes for a volume: the fewest parts, then the smallest tip, which is the most exact."""
        return ceil(volume / self.largest), self.largest


@dataclass(frozen=True)
class Robot:
    name: str
    pipettes: tuple[Pipette, ...]
    """From small to large. The first and the last can do every volume between them."""
    slots: tuple[str, ...]
    """From the front to the back, without the trash."""
    trash_slot: str | None = None
    """None if the trash is fixed."""
    has_volume_modes: bool = False


MODELS = {
    "ot2": Robot(
        "OT-2",
        pipettes=(
            Pipette("p20_single_gen2", "opentrons_96_tiprack_20ul", 1, 20),
            Pipette("p300_single_gen2", "opentrons_96_tiprack_300ul", 20, 300),
            Pipette("p1000_single_gen2", "opentrons_96_tiprack_1000ul", 100, 1000),
        ),
        slots=tuple(str(number) for number in range(1, 12)),
    ),
    "flex": Robot(
        "Flex",
        pipettes=(
            Pipette("flex_1channel_50", "opentrons_flex_96_tiprack_50ul", 1, 50),
            Pipette("flex_1channel_1000", "opentrons_flex_96_tiprack_200ul", 5, 200),
            Pipette("flex_1channel_1000", "opentrons_flex_96_tiprack_1000ul", 5, 1000),
        ),
        slots=("D1", "D2", "D3", "C1", "C2", "C3", "B1", "B2", "B3", "A1", "A2"),
        trash_slot="A3",
        has_volume_modes=True,
    ),
}
ROBOTS = {key: robot.name for key, robot in MODELS.items()}


@dataclass(frozen=True)
class Stroke:
    """What one tip does: an addition, or a part of a large one."""

    part: Transfer
    source: Source
    pipette: Pipette


@dataclass(frozen=True)
class Deck:
    robot: Robot
    plate: str
    plate_slot: str
    sources: list[Source]
    source_slots: dict[tuple[Labware, int], str]
    """The slot of each rack or reservoir, by its kind and number."""
    tip_slots: dict[Pipette, list[str]]
    """The slots of each pipette's tip racks. The first pipette is on the left."""
    strokes: list[Stroke]


def plan_deck(pipetting: Pipetting, robot_key: str) -> Deck:
    """Return how one of `ROBOTS` does this plate. Raises `ValidationError` if it cannot."""
    if robot_key not in MODELS:
        raise ValidationError({"robot": f"The robot must be one of: {', '.join(MODELS)}."})
    robot, plate = MODELS[robot_key], PLATES[pipetting.wells]
    check_for_robot(pipetting)
    advice = (
        f"That is the limit of {plate}, which the protocol uses. Lower the volumes, or use another export."
    )
    check_capacity(pipetting, USUAL_WELL_VOLUMES[pipetting.wells], advice)
    check_range(pipetting, f"The {robot.name}", robot.pipettes[0].smallest, robot.pipettes[-1].largest)

    strokes = _strokes(pipetting, robot)
    sources = to_load(stroke.source for stroke in strokes)
    racks = list(dict.fromkeys((source.labware, source.rack) for source in sources))
    plate_slot, *free = robot.slots
    pipettes = [one for one in robot.pipettes if one in tips_used(strokes)]
    if len(racks) + len(pipettes) > len(free):
        message = (
            f"The deck of the {robot.name} cannot hold this plate's {len(pipetting.stocks)} stocks. They need "
            f"{len(racks)} racks or reservoirs, and the plate and the tips leave {len(free) - len(pipettes)} slots. "
            "Put fewer runs on the plate, or pipette it by hand."
        )
        raise ValidationError({"volumes": message})
    tip_slots = _share_slots(free[len(racks) :], pipettes, strokes)
    return Deck(robot, plate, plate_slot, sources, dict(zip(racks, free, strict=False)), tip_slots, strokes)


def tips_used(strokes: Iterable[Stroke]) -> Counter[Pipette]:
    return Counter(stroke.pipette for stroke in strokes)


def _strokes(pipetting: Pipetting, robot: Robot) -> list[Stroke]:
    chosen = _choose_pipettes(robot, Counter(one.volume for one in pipetting.transfers))
    parts = [
        (part, chosen[one.volume])
        for one in pipetting.transfers
        for part in split(one, chosen[one.volume].largest)
    ]
    labware = {
        stock: TUBES if used <= TUBES.usable_volume else RESERVOIR for stock, used in pipetting.stocks.items()
    }
    sources = place_stocks((part for part, _ in parts), labware.__getitem__)
    return [Stroke(part, source, pipette) for (part, pipette), source in zip(parts, sources, strict=True)]


def _choose_pipettes(robot: Robot, volumes: Counter[float]) -> dict[float, Pipette]:
    """Return the pipette for each volume, from the pair that needs the fewest tips and then the smallest ones."""

    def total_effort(choice: dict[float, Pipette]) -> tuple[float, ...]:
        efforts = [choice[volume].effort(volume) for volume in volumes.elements()]
        return tuple(map(sum, zip(*efforts, strict=True)))

    pairs = [pair for pair in combinations(robot.pipettes, 2) if pair[0].name != pair[1].name]
    able = [pair for pair in pairs if all(any(one.can_add(volume) for one in pair) for volume in volumes)]
    return min(({volume: _best(pair, volume) for volume in volumes} for pair in able), key=total_effort)


def _best(pipettes: Sequence[Pipette], volume: float) -> Pipette:
    return min((one for one in pipettes if one.can_add(volume)), key=lambda one: one.effort(volume))


def _share_slots(
    slots: list[str], pipettes: list[Pipette], strokes: list[Stroke]
) -> dict[Pipette, list[str]]:
    """Give each pipette a tip rack, then more until it has enough for its largest step, and then for the plate."""
    by_step = Counter((stroke.pipette, stroke.part.step) for stroke in strokes)
    largest_step = {
        one: max(tips for (pipette, _), tips in by_step.items() if pipette == one) for one in pipettes
    }
    racks = dict.fromkeys(pipettes, 1)
    for wanted in (largest_step, tips_used(strokes)):
        while sum(racks.values()) < len(slots):
            shortfalls = {one: wanted[one] / (TIPS_IN_A_RACK * racks[one]) for one in pipettes}
            if max(shortfalls.values()) <= 1:
                break
            racks[max(shortfalls, key=shortfalls.__getitem__)] += 1
    free = iter(slots)
    return {pipette: [next(free) for _ in range(count)] for pipette, count in racks.items()}
