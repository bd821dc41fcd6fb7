"""Steps 1 to 3 of Algorithm 1: the split axis, the pivot and the two sides."""

from dataclasses import dataclass
from typing import Literal

from designs.planning.problem import Order, Problem

COORDINATES = ("latitude", "longitude")


@dataclass(frozen=True)
class Partition:
    """The factors, split into two sides around a pivot. `candidates` are the middle ones along `split_by`."""

    pivot: int
    candidates: Order
    split_by: str | None
    """None when the factors have no properties, so that the listed order is the axis."""
    left: Order
    right: Order
    range_ratio: float | None
    """The range of longitude over that of latitude, where both exist and the latitudes differ."""
    layout: Literal["even", "elongated"] | None
    reason: str


def partition(problem: Problem, members: Order | None = None) -> Partition:
    """Split all the factors, or the members of one large side, around a pivot."""
    chosen = problem.pivot if members is None else None
    members = members or tuple(range(problem.size))
    properties = sorted(problem.factors[0].properties, key=str.casefold)
    spreads = {name: _spread(problem, members, name) for name in properties}
    axis = problem.split_by or max(spreads, key=spreads.__getitem__, default=None)

    ranked = _ranked(problem, members, axis)
    middle = (len(members) - 1) / 2
    candidates = ranked[int(middle) : len(members) // 2 + 1]
    other_rankings = [_ranked(problem, members, name) for name in properties if name != axis]
    off_centre = {
        factor: sum(abs(ranking.index(factor) - middle) for ranking in other_rankings)
        for factor in candidates
    }
    pivot = min(sorted(candidates), key=off_centre.__getitem__) if chosen is None else chosen

    place = ranked.index(pivot)
    ratio, layout = _layout(spreads)
    return Partition(
        pivot=pivot,
        candidates=candidates,
        split_by=axis,
        left=tuple(sorted(ranked[:place])),
        right=tuple(sorted(ranked[place + 1 :])),
        range_ratio=ratio,
        layout=layout,
        reason=f"{_why_axis(problem, axis, spreads)} {_why_pivot(problem, pivot, off_centre)}",
    )


def _spread(problem: Problem, members: Order, name: str) -> float:
    values = [problem.factors[index].properties[name] for index in members]
    observed = max(values) - min(values)
    if name not in COORDINATES and observed:
        low, high = problem.ranges.get(name, (min(values), max(values)))
        observed /= high - low
    # Rounded so that ranges which are equal on paper tie.
    return round(observed, 12)


def _ranked(problem: Problem, members: Order, name: str | None) -> Order:
    if name is None:
        return members
    return tuple(sorted(members, key=lambda index: problem.factors[index].properties[name]))


def _layout(spreads: dict[str, float]) -> tuple[float | None, Literal["even", "elongated"] | None]:
    if not all(name in spreads for name in COORDINATES):
        return None, None
    if not spreads["latitude"]:
        return None, "elongated"
    ratio = spreads["longitude"] / spreads["latitude"]
    return ratio, "even" if 0.9 <= ratio <= 1.1 else "elongated"


def _why_axis(problem: Problem, axis: str | None, spreads: dict[str, float]) -> str:
    if axis is None:
        return "The factors have no properties, so they are ranked as listed."
    if problem.split_by:
        return f"The factors are ranked by {axis}, as you chose."
    if list(spreads.values()).count(spreads[axis]) > 1:
        return f"The factors are ranked by {axis}: it ties for the widest range and is first in the alphabet."
    return f"The factors are ranked by {axis}, which has the widest range."


def _why_pivot(problem: Problem, pivot: int, off_centre: dict[int, float]) -> str:
    name = problem.factors[pivot].name
    if pivot == problem.pivot:
        return f"{name} is the pivot, as you chose."
    if len(off_centre) == 1:
        return f"{name} is in the middle, so it is the pivot."
    both = " and ".join(problem.names(tuple(off_centre)))
    if len(set(off_centre.values())) == 1:
        return f"{both} are in the middle; {name} is the pivot because it is listed first."
    return (
        f"{both} are in the middle; {name} is the pivot because it is more central on the other properties."
    )
