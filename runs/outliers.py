"""Whether a typed response lies so far from the earlier ones that it may be a slip."""

from collections.abc import Sequence

from django.utils.functional import cached_property

from designs.models import Experiment
from runs.models import Run
from runs.queries import runs_of

ENOUGH = 4
"""So many responses say something about their spread."""
SPREADS = 3
RATIO = 4


def is_far(value: float, others: Sequence[float]) -> bool:
    if len(others) < 2:
        return False
    low, high = min(others), max(others)
    if high < 0:
        value, low, high = -value, -high, -low
    # A slipped decimal point can land well within three spreads, but not within this ratio.
    if 0 < high / RATIO <= low and not low / RATIO <= value <= high * RATIO:
        return True
    spread = max(high - low, 0.1 * max(abs(low), abs(high)))
    return len(others) >= ENOUGH and max(low - value, value - high) > SPREADS * spread > 0


class Earlier:
    """An experiment's responses so far."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment

    @cached_property
    def _measured(self) -> list[tuple[int, int, float]]:
        runs = runs_of(self.experiment).values_list("pk", "order", "value")
        return [(pk, len(order), value) for pk, order, value in runs if value is not None]

    def range_missed_by(
        self, value: float, length: int, *, run: Run | None = None, batch: Sequence[float] = ()
    ) -> tuple[float, float] | None:
        """The range of the other responses, if `value` for an order of this length is far from it.

        The rest of the `batch` stands in while few responses are stored.
        """
        others = [(size, other) for pk, size, other in self._measured if run is None or pk != run.pk]
        if len(others) < ENOUGH:
            others += [(length, other) for other in batch]
        values = [other for _, other in others]
        # The response may or may not grow with the number of steps, so both readings are allowed.
        scaled = [other * (length - 1) / (size - 1) for size, other in others if size != length]
        if is_far(value, values) and (not scaled or is_far(value, values + scaled)):
            return min(values), max(values)
        return None
