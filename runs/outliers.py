"""Whether a new response lies so far from the earlier ones that it may be a slip."""

from collections import defaultdict
from collections.abc import Sequence

from django.utils.functional import cached_property

from designs.models import Experiment
from runs.models import Run
from runs.queries import runs_of

ENOUGH = 4
"""So many responses say something about their spread."""
MANY = 6
"""From so many on, a value is far when it lies `SPREADS` times their range outside it. Before, twice that."""
SPREADS = 1.5
RATIO = 4
OVER_ALL = 105
"""Of a percentage, with room for noise."""

Sized = tuple[int, float]
"""A response, after the length of its order."""


def is_far(value: float, others: Sequence[float], unit: str = "") -> bool:
    if len(others) < 2:
        return False
    low, high = min(others), max(others)
    if unit == "%" and high <= 100 and value > OVER_ALL:
        return True
    if high < 0:
        value, low, high = -value, -high, -low
    # A slipped decimal point can land within a few spreads, but not within this ratio.
    if 0 < high / RATIO <= low and not low / RATIO <= value <= high * RATIO:
        return True
    spread = max(high - low, 0.1 * max(abs(low), abs(high))) * (1 if len(others) >= MANY else 2)
    return len(others) >= ENOUGH and max(low - value, value - high) > SPREADS * spread > 0


def value_of(run: Run, other: str = "") -> float | None:
    """Return a run's main response or, given a name, that other response."""
    value: float | None = run.others.get(other, {}).get("value") if other else run.value
    return value


class Earlier:
    """An experiment's responses so far."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment

    @cached_property
    def _measured(self) -> list[Run]:
        runs = runs_of(self.experiment).exclude(value=None)
        return list(runs.only("experiment", "order", "value", "others"))

    def range_missed_by(
        self,
        value: float,
        length: int,
        unit: str,
        *,
        other: str = "",
        run: Run | None = None,
        batch: Sequence[float] = (),
    ) -> tuple[float, float] | None:
        """Return the range of the other runs' responses if `value` is far from it, for an order of this length.

        The rest of the `batch` stands in while few responses are stored.
        """
        values = ((len(each.order), value_of(each, other)) for each in self._measured if each != run)
        others = [(size, each) for size, each in values if each is not None]
        if len(others) < ENOUGH:
            others += [(length, each) for each in batch]
        return _range_missed_by(value, length, others, unit)


def _range_missed_by(
    value: float, length: int, others: Sequence[Sized], unit: str
) -> tuple[float, float] | None:
    values = [other for _, other in others]
    # The response may or may not grow with the number of steps, so both readings are allowed.
    scaled = [other * (length - 1) / (size - 1) for size, other in others if size not in (1, length)]
    if is_far(value, values, unit) and (not scaled or is_far(value, values + scaled, unit)):
        return min(values), max(values)
    return None


def far_in_batch(
    stored: Sequence[Sized], batch: Sequence[Sized], unit: str
) -> dict[int, tuple[float, float]]:
    """Return, by index, the range of usual values that each far value of a batch misses.

    While few responses are stored, the rest of the batch stands in. Its values are then peeled off
    from both ends, so that two slips cannot vouch for each other.
    """
    known = [(length, value) for length, places in _ranked(stored) for value in _ends(stored, places)]
    far: dict[int, tuple[float, float]] = {}
    if len(stored) >= ENOUGH:
        missed = (
            (place, _range_missed_by(value, length, known, unit))
            for place, (length, value) in enumerate(batch)
        )
        return {place: usual for place, usual in missed if usual}
    ranked = _ranked(batch)
    for length, places in ranked:
        rest = known + [
            (size, value) for size, its in ranked if size != length for value in _ends(batch, its)
        ]
        for _ in ("the high end", "the low end"):
            for kept in range(len(places) - max(1, len(places) // 3), len(places)):
                # Only the ends count, and copying all that is kept would take minutes for 200,000 readings.
                outer = places[: min(kept, MANY)] + places[max(MANY, kept - MANY) : kept]
                others = rest + [(length, value) for value in _ends(batch, outer)]
                if usual := _range_missed_by(batch[places[kept]][1], length, others, unit):
                    far |= dict.fromkeys(places[kept:], usual)
                    places = places[:kept]
                    break
            places = places[::-1]
            if not places:
                break
    return far


def _ranked(responses: Sequence[Sized]) -> list[tuple[int, list[int]]]:
    """Return, for each length of order, the indices of its responses from the lowest to the highest."""
    places = defaultdict(list)
    for place in sorted(range(len(responses)), key=responses.__getitem__):
        places[responses[place][0]].append(place)
    return list(places.items())


def _ends(responses: Sequence[Sized], ranked: list[int]) -> list[float]:
    """Return the few lowest and highest values. `is_far` needs no more, and comparing all would be slow."""
    half = MANY // 2
    return [
        responses[place][1] for place in (ranked if len(ranked) <= MANY else ranked[:half] + ranked[-half:])
    ]
