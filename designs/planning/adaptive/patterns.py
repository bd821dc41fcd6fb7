"""What the orders that failed have in common, where that is too much to be chance."""

from dataclasses import dataclass
from itertools import combinations, permutations
from typing import cast

import numpy as np
from scipy.special import gammaln

from designs.planning.arrays import Floats, Ints, Mask, Orders
from designs.planning.problem import Constraint, ConstraintType
from designs.planning.space import Space
from designs.planning.space.constraints import keeps_constraints
from designs.planning.space.places import ABSENT, places_of

FALSE_ALARM = 0.1
"""The chance, at most, that a pattern is named where runs fail at random."""
MAX_CAUSES = 3


@dataclass(frozen=True)
class Pattern:
    """Something that failed orders have in common, such as "A before B"."""

    wording: str
    """With a place for each factor's name."""
    factors: tuple[int, ...]
    failures: int
    constraint: Constraint | None
    """The constraint that keeps it out, if there is one."""


def failure_patterns(space: Space, failures: Orders, successes: Orders) -> list[list[Pattern]]:
    """Find patterns that no order has worked with, by Fisher's exact test. Those in one list fit the same failures."""
    if len(failures) < 2 or not len(successes):
        return []
    candidates, has = _candidates(space, np.vstack([failures, successes]))
    tested = max(1, len(np.unique(has[has.sum(axis=1) > 1], axis=0)))
    failing = has[:, : len(failures)] & ~has[:, len(failures) :].any(axis=1, keepdims=True)
    left = np.ones(len(failures), dtype=bool)
    found = []
    for _ in range(MAX_CAUSES):
        counts = failing[:, left].sum(axis=1)
        most, count = counts.max(), left.sum()
        log_p_value = _log_choose(count, most) - _log_choose(count + len(successes), most)
        if log_p_value > np.log(FALSE_ALARM / tested):
            break
        best = np.flatnonzero(counts == most).tolist()
        found.append(
            [Pattern(*candidates[row][:2], int(failing[row].sum()), candidates[row][2]) for row in best]
        )
        left &= ~failing[best[0]]
    return found


def _candidates(
    space: Space, orders: Orders
) -> tuple[list[tuple[str, tuple[int, ...], Constraint | None]], Mask]:
    """Return every pattern, the simplest kinds first, and which orders have each, as [pattern, order]."""
    places, factors = places_of(orders), range(space.size)

    def breaking(avoided: Constraint) -> Mask:
        return ~keeps_constraints([avoided], space.shape, places)

    rows: list[tuple[str, tuple[int, ...], Constraint | None, Mask]] = []
    if space.composition:
        rows += [("{} in them", (one,), None, places[one] != ABSENT) for one in factors]
        rows += [("no {}", (one,), None, places[one] == ABSENT) for one in factors]
        for kind, wording, pairs in (
            ("excludes", "both {} and {}", combinations),
            ("requires", "{} but no {}", permutations),
        ):
            constraints = (Constraint(cast(ConstraintType, kind), pair) for pair in pairs(factors, 2))
            rows += [(wording, one.factors, one, breaking(one)) for one in constraints]
        for pair in combinations(space.composition.joinable, 2):
            shares = (places[pair[0]] == places[pair[1]]) & (places[pair[0]] != ABSENT)
            rows.append(("{} together with {}", pair, None, shares))
    if space.shape == "path":
        for pair in permutations(factors, 2):
            constraint = Constraint("before", pair[::-1])
            rows.append(
                (
                    "{} before {}",
                    pair,
                    constraint,
                    breaking(constraint) & (places[pair[0]] != places[pair[1]]),
                )
            )
        rows += [("{} first", (one,), None, places[one] == 0) for one in factors]
        rows += [("{} last", (one,), None, places[one] == places.max(axis=0)) for one in factors]
    for pair in combinations(factors, 2):
        constraint = Constraint("apart", pair)
        rows.append(("{} next to {}", pair, constraint, breaking(constraint)))
    for pair in permutations(factors, 2):
        gap = (places[pair[1]] - places[pair[0]]) % space.size
        follows = breaking(Constraint("apart", pair)) & (gap == 1)
        rows.append(("{1} directly after {0}", pair, None, follows))
    return [row[:3] for row in rows], np.array([row[3] for row in rows])


def _log_choose(count: Ints, chosen: Ints) -> Floats:
    return np.asarray(gammaln(count + 1) - gammaln(chosen + 1) - gammaln(count - chosen + 1))
