"""What the exports refuse."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError

from runs.plates.handlers.wording import decimal
from runs.plates.transfers import Pipetting, Transfer
from runs.plates.wells import wells_named

MOST_PARTS = 20
"""Into how many parts a large addition may be split. That fills a well of a 6-well plate with 1 mL tips."""


def check_transfers(pipetting: Pipetting) -> None:
    """Refuse a plate that nobody can pipette, because it has no transfers or a well would overflow."""
    if not pipetting.transfers:
        message = "There is nothing to pipette, since no run on this plate adds anything. Lay out other runs."
        raise ValidationError({"runs": message})
    check_capacity(pipetting, pipetting.capacity, "Lower the volumes, or correct the plate's well volume.")


def check_for_robot(pipetting: Pipetting) -> None:
    """Refuse what `check_transfers` does, and also runs with their own waits, which a robot would not keep."""
    check_transfers(pipetting)
    if waiting := {one.well for one in pipetting.transfers if one.wait}:
        message = (
            f"Runs have waits of their own, in {wells_named(waiting)}. A robot would ignore those, "
            "and so make other recipes than the ones that are logged. Pipette this plate by hand."
        )
        raise ValidationError({"runs": message})


def check_capacity(pipetting: Pipetting, capacity: float, advice: str) -> None:
    """Refuse, with this advice, a plate in which a well would get more than `capacity` microlitres."""
    try:
        pipetting.check_overflow(capacity)
    except ValidationError as error:
        raise ValidationError({"volumes": " ".join([*error.messages, advice])}) from None


def check_range(pipetting: Pipetting, handler: str, smallest: float, largest: float) -> None:
    """Refuse volumes that a handler cannot do, if it moves from `smallest` to `largest` microlitres at a time."""
    refuse_volumes(
        [one for one in pipetting.transfers if one.volume < smallest],
        f"{handler} cannot pipette less than {decimal(smallest)} µL",
        "Dilute the stock, and raise its volume.",
    )
    refuse_volumes(
        [one for one in pipetting.transfers if one.volume > MOST_PARTS * largest],
        f"{handler} cannot add more than {MOST_PARTS} parts of {decimal(largest)} µL in one step",
        "Use a stronger stock and lower its volume, or pipette this plate by hand.",
    )


def refuse_volumes(transfers: Sequence[Transfer], cause: str, advice: str) -> None:
    """If there are any of these transfers, refuse them and name their stocks and wells."""
    if not transfers:
        return
    examples = [f"{decimal(one.volume)} µL of {one.stock}" for one in transfers]
    distinct = list(dict.fromkeys(examples))
    named = ", ".join(distinct[:5]) + (f" and {len(distinct) - 5} more" if len(distinct) > 5 else "")
    wells = wells_named({one.well for one in transfers})
    raise ValidationError({"volumes": f"{cause}, but the plate needs {named}, in {wells}. {advice}"})
