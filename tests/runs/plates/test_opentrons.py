import ast
import re
from dataclasses import replace
from itertools import groupby

import pytest
from django.core.exceptions import ValidationError

from runs.plates.handlers import ROBOTS, opentrons_protocol
from runs.plates.handlers.opentrons_deck import MODELS, PLATES, RESERVOIR, TUBES
from runs.plates.wells import all_wells
from tests.support.opentrons import Dispense, simulate
from tests.support.pipetting import HOSTILE_NAMES, mixed, pipetting, rotations, summed

HOSTILE_TITLE = "coding: rot13\n" + " ".join(HOSTILE_NAMES)
CASES = {
    "mixed": mixed(wait_seconds=90.5),
    "hostile": pipetting({"P24": [dict.fromkeys(HOSTILE_NAMES, 1)]}, 384, HOSTILE_TITLE),
    "large": pipetting({"A1": [{"Water": 9000.5}, {"Dye": 1.5}], "B3": [{"Dye": 25}, {"Water": 3500}]}, 6),
    "empty step": pipetting({"C4": [{"A": 1000}, {}, {"B": 300}]}, 12, wait_seconds=60),
    "24 wells": pipetting({"D6": [{"A": 200}]}, 24),
    "48 wells": pipetting({"F8": [{"A": 20}]}, 48),
}


def crowded(stocks, steps):
    """Return a plate on which every addition has a stock of its own, which leaves little room for tips."""
    recipes = {}
    for number in range(stocks):
        run, step = divmod(number, steps)
        recipes.setdefault(all_wells(384)[run], []).append({f"Stock {run} {step}": 2})
    return pipetting(recipes, 384, wait_seconds=30)


# Nine racks of tubes leave one slot for tips.
REFILLED = crowded(193, steps=3)


@pytest.fixture(scope="module")
def simulations(needs):
    cases = {**CASES, "refilled": REFILLED}
    plates = {(robot, name): plate for robot in ROBOTS for name, plate in cases.items()}
    protocols = [opentrons_protocol(plate, robot) for (robot, _), plate in plates.items()]
    return dict(zip(plates, simulate(protocols, needs), strict=True))


def assert_follows(simulation, plate):
    done = summed((one.well, one.stock, one.volume) for one in simulation.dispenses)
    assert done == [(one.well, one.stock, one.volume) for one in plate.transfers]
    assert min(simulation.left.values()) >= TUBES.dead_volume - 1e-6


def outline(simulation):
    """Return the events, with the number of dispenses in place of each unbroken row of them."""
    groups = groupby(simulation.events, lambda event: Dispense if isinstance(event, Dispense) else event)
    return [f"{len(list(group))} added" if kind is Dispense else kind for kind, group in groups]


def refusal(plate, robot="ot2"):
    with pytest.raises(ValidationError) as caught:
        opentrons_protocol(plate, robot)
    return caught.value.message_dict


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("robot", ROBOTS)
def test_the_robot_does_exactly_the_transfers_in_their_sequence(simulations, robot, name):
    assert_follows(simulations[robot, name], CASES[name])


@pytest.mark.parametrize("robot", ROBOTS)
def test_each_well_gets_its_own_recipe(simulations, robot):
    assert simulations[robot, "mixed"].received == {
        "B2": [("A", 10), ("B", 2.5), ("C", 60)],
        "A3": [("C", 30), ("A", 10), ("B", 2.5)],
        "H12": [("B", 5), ("A", 12.25)],
    }


@pytest.mark.parametrize("robot", ROBOTS)
def test_it_waits_between_steps_and_not_after_the_last(simulations, robot):
    assert outline(simulations[robot, "mixed"]) == ["4 added", 90.5, "3 added", 90.5, "1 added"]
    assert outline(simulations[robot, "empty step"]) == ["1 added", 120, "1 added"]
    assert len(outline(simulations[robot, "large"])) == 1


@pytest.mark.parametrize("robot", ROBOTS)
def test_all_labware_and_pipettes_are_simulated(simulations, robot):
    used = set().union(*(simulations[robot, name].equipment for name in CASES))
    tip_racks = {pipette.tip_rack for pipette in MODELS[robot].pipettes}
    assert used >= {*PLATES.values(), TUBES.name, RESERVOIR.name, *tip_racks}
    assert len([name for name in used if "_single_" in name]) == len(
        {one.name for one in MODELS[robot].pipettes}
    )


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_large_stock_gets_several_wells(simulations, robot):
    assert len(simulations[robot, "large"].left) == 3


@pytest.mark.parametrize("robot", ROBOTS)
def test_names_stay_text(simulations, robot):
    assert simulations[robot, "hostile"].analysis["metadata"]["protocolName"] == HOSTILE_TITLE
    harmless = pipetting({"P24": [{f"{index}": 1 for index in range(len(HOSTILE_NAMES))}]}, 384)
    programs = [opentrons_protocol(plate, robot) for plate in (CASES["hostile"], harmless)]
    hostile_nodes, harmless_nodes = ([type(node) for node in ast.walk(ast.parse(one))] for one in programs)
    assert hostile_nodes == harmless_nodes


@pytest.mark.parametrize("robot", ROBOTS)
def test_tips_are_refilled_between_steps(simulations, robot):
    simulation = simulations[robot, "refilled"]
    assert_follows(simulation, REFILLED)
    assert outline(simulation) == ["65 added", "pause", 30, "64 added", "pause", 30, "64 added"]


def test_a_step_with_more_transfers_than_tips_pauses_between_two_wells():
    shared = dict.fromkeys("ABCDE", 2)
    program = opentrons_protocol(pipetting({well: [shared] for well in all_wells(384)}, 384)).decode()
    assert program.count("tiprack_20ul, full") == 9
    assert [piece.count("    add(") for piece in program.split("    refill_tips()\n")] == [860, 860, 200]


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_full_plate_of_five_drugs_needs_no_pause(robot):
    program = opentrons_protocol(rotations({"A": 5, "B": 10, "C": 10, "D": 60, "E": 80}, 96), robot)
    assert b"pause" not in program
    assert program.count(b"    add(") == 480


@pytest.mark.parametrize("robot", ROBOTS)
def test_the_heading_says_what_to_load(simulations, robot):
    heading = opentrons_protocol(mixed(start_volume=100), robot).decode().partition("\nmetadata")[0]
    assert re.findall(r"Slot \w+, (\w+): (\d+) µL of '(.)'", heading) == [
        ("A1", "133", "A"),
        ("B1", "110", "B"),
        ("C1", "190", "C"),
    ]
    assert "must hold 100 µL" in heading
    for one in simulations[robot, "mixed"].analysis["labware"]:
        assert f"Slot {one['location']['slotName']}: {one['loadName']}" in heading


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_volume_below_every_pipette_is_refused(robot):
    [message] = refusal(pipetting({"A1": [{"A": 10}], "B2": [{"Dye": 0.2}]}), robot)["volumes"]
    assert f"The {ROBOTS[robot]} cannot pipette less than 1 µL" in message
    assert "0.2 µL of Dye, in well B2. Dilute" in message


@pytest.mark.parametrize("robot", ROBOTS)
def test_some_pair_of_pipettes_does_any_mix_of_volumes(robot):
    volumes = [1, 4.99, 19.99, 20.0001, 50.01, 99.9, 200.5, 300.001, 1000.01, 15_000]
    program = opentrons_protocol(pipetting({"A1": [{f"{one}": one} for one in volumes]}, 6), robot).decode()
    parts = re.findall(r"    add\(\w+, ([\d.]+), .*# '(.*)'", program)
    assert [whole for _, whole in summed((name, float(volume)) for volume, name in parts)] == volumes
    assert program.count("load_instrument") == 2


def test_a_well_must_also_fit_the_labware_of_the_protocol():
    [message] = refusal(replace(mixed(start_volume=300), well_volume=2000))["volumes"]
    assert "well B2 would overflow. A well holds 360 µL" in message
    assert PLATES[96] in message


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_deck_that_cannot_hold_the_stocks_is_refused(robot):
    assert opentrons_protocol(crowded(216, steps=3), robot)
    [message] = refusal(crowded(217, steps=3), robot)["volumes"]
    assert "217 stocks. They need 10 racks or reservoirs, and the plate and the tips leave 9 slots" in message


def test_an_unknown_robot_is_refused():
    assert refusal(mixed(), "ot3") == {"robot": ["The robot must be one of: ot2, flex."]}
