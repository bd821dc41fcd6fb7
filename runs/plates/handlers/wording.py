"""Numbers and sentences that several exports write."""

from decimal import Decimal
from itertools import pairwise

from runs.plates.transfers import Pipetting


def decimal(number: float) -> str:
    """Write a number without an exponent, and without the noise that sums of floats gather."""
    return format(Decimal(f"{number:.12g}"), "f")


def waits_before(pipetting: Pipetting) -> dict[int, float]:
    """Return the seconds to wait before each step that has a wait.

    A step in which every amount is 0 has no transfers, but its wait still passes, as it would on another plate.
    """
    steps = pairwise(pipetting.steps) if pipetting.wait_seconds else ()
    return {step: (step - previous) * pipetting.wait_seconds for previous, step in steps}


def preparations(pipetting: Pipetting) -> list[str]:
    """Return sentences that say what must be done to the plate by hand."""
    start = f"Each well of a run must hold {decimal(pipetting.start_volume)} µL before the first step."
    return [*([start] if pipetting.start_volume else []), "Fill the wells of any controls by hand."]
