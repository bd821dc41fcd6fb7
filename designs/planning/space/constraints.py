"""What the kinds of constraint mean, and which of them contradict each other.

A constraint speaks of the order as it is written down. That holds for a loop too, where `first`
says where to start; `apart` then also keeps two factors off the step that closes the loop.

Where factors may be left out, a constraint on the order speaks only of runs that use its factors. Where they may share
a step, `before` means an earlier step, `next` the following one, `apart` neither the same nor a neighbouring one, and
`first` and `last` a step of its own at that end.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designs.planning.arrays import Mask
from designs.planning.problem import Constraint, ConstraintType, Problem, ProblemError, Shape
from designs.planning.space.places import ABSENT
from designs.planning.space.sequencer import Sequencer, StepLimitReached

WORDING = {
    "before": "{} before {}",
    "next": "{1} directly after {0}",
    "apart": "{} apart from {}",
    "first": "{} first",
    "last": "{} last",
    "requires": "{} only with {}",
    "excludes": "{} never with {}",
}
MAX_NAMED = 12


def keeps_constraints(
    constraints: Sequence[Constraint], shape: Shape, places: NDArray[np.signedinteger[Any]]
) -> Mask:
    """Mark the orders that keep every constraint. `places[factor]` holds that factor's place in each order."""
    good = np.ones(places.shape[1:], dtype=bool)
    end = places.max(axis=0)
    is_plain = bool((end == len(places) - 1).all())
    for constraint in constraints:
        one, other = places[constraint.factors[0]], places[constraint.factors[-1]]
        keeps = _keeps(constraint.type, shape, one, other, end)
        if constraint.type in ("first", "last") and not is_plain:
            keeps &= (places == one).sum(axis=0) == 1
        if constraint.type not in ("requires", "excludes") and not is_plain:
            keeps |= (one == ABSENT) | (other == ABSENT)
        good &= keeps
    return good


class Checker:
    """Finds the constraints that an order of names breaks.

    It is made once for many orders, and checks all the constraints of one type at once. Each constraint is
    given as the API spells it, with `type` and `factors`.
    """

    def __init__(self, constraints: Sequence[Mapping[str, Any]], shape: Shape) -> None:
        self._shape = shape
        self._names = sorted({name for one in constraints for name in one["factors"]})
        index = {name: place for place, name in enumerate(self._names)}
        self._ones = np.array([index[one["factors"][0]] for one in constraints])
        self._others = np.array([index[one["factors"][-1]] for one in constraints])
        self._types = np.array([one["type"] for one in constraints])
        self._is_of_type = {kind: self._types == kind for kind in set(self._types.tolist())}

    def broken(self, order: Sequence[str], *, is_partial: bool) -> list[int]:
        """Return the indices of the broken constraints. A loop is read from the start that breaks fewest.

        Of a partial order, only `before` among its own factors is judged: the missing steps decide the rest.
        """
        place_of = {name: place for place, name in enumerate(order)}
        place = np.array([place_of.get(name, -1) for name in self._names])
        judged = (place[self._ones] >= 0) & (place[self._others] >= 0)
        if is_partial:
            judged &= self._types == "before"
        starts = np.arange(len(order) if self._shape == "cycle" else 1)
        places = (place[:, None] - starts) % len(order)
        breaks = np.zeros((len(judged), len(starts)), dtype=bool)
        for kind, is_of_type in self._is_of_type.items():
            rows = is_of_type & judged
            one, other = places[self._ones[rows]], places[self._others[rows]]
            breaks[rows] = ~_keeps(kind, self._shape, one, other, len(order) - 1)
        return np.flatnonzero(breaks[:, breaks.sum(axis=0).argmin()]).tolist()


def _keeps(kind: ConstraintType, shape: Shape, one: NDArray[Any], other: NDArray[Any], end: Any) -> Mask:
    """Mark where factors at the places `one` and `other` keep a constraint of this type. `end` is the last place."""
    match kind:
        case "before":
            return one < other
        case "next":
            return np.asarray(other - one == 1)
        case "apart":
            gap = np.abs(other - one)
            return np.asarray((gap > 1) & ((gap != end) | (shape == "path")))
        case "first":
            return np.asarray(one == 0)
        case "last":
            return np.asarray(one == end)
        case "requires":
            return np.asarray((one == ABSENT) | (other != ABSENT))
        case "excludes":
            return np.asarray((one == ABSENT) | (other == ABSENT))


def describe(problem: Problem, constraint: Constraint) -> str:
    return WORDING[constraint.type].format(*problem.names(constraint.factors))


def check_constraints(problem: Problem) -> None:
    """Raise `ProblemError` unless the constraints are well formed and some order keeps them all."""
    for number, constraint in enumerate(problem.constraints, start=1):
        _check_form(problem, number, constraint)
    if problem.is_flexible:
        return  # `checks` asks the space for a recipe that keeps them together with the other settings
    distinct = list(dict.fromkeys(problem.constraints))
    try:
        if not distinct or Sequencer(problem.size, problem.shape, distinct).example():
            return
    except StepLimitReached:
        raise ProblemError(
            "constraints",
            "The constraints are so tight that no order which keeps them all could be found. "
            "Drop some of the 'apart' constraints.",
        ) from None
    conflict = [describe(problem, constraint) for constraint in _conflict(problem, distinct)]
    more = f"; and {len(conflict) - MAX_NAMED} more" if len(conflict) > MAX_NAMED else ""
    raise ProblemError(
        "constraints",
        f"These constraints conflict, so no order can keep them all: {'; '.join(conflict[:MAX_NAMED])}{more}. "
        "Drop or change one of them.",
    )


def _check_form(problem: Problem, number: int, constraint: Constraint) -> None:
    if constraint.type not in WORDING:
        raise ProblemError(
            "constraints", f"The type of constraint {number} must be one of: {', '.join(WORDING)}."
        )
    if constraint.type in ("requires", "excludes") and not problem.optional_factors:
        message = (
            f"Constraint {number}, '{constraint.type}', is about leaving factors out. Name some as optional."
        )
        raise ProblemError("constraints", message)
    arity = WORDING[constraint.type].count("{")
    if len(constraint.factors) != arity:
        wanted = "one factor" if arity == 1 else "two factors"
        raise ProblemError(
            "constraints",
            f"Constraint {number}, '{constraint.type}', takes {wanted}, not {len(constraint.factors)}.",
        )
    if not all(0 <= factor < problem.size for factor in constraint.factors):
        raise ProblemError("constraints", f"Constraint {number} names a factor that does not exist.")
    if len(set(constraint.factors)) < arity:
        raise ProblemError(
            "constraints", f"Constraint {number}, '{describe(problem, constraint)}', names one factor twice."
        )


def _conflict(problem: Problem, constraints: list[Constraint]) -> list[Constraint]:
    """Leave out every constraint that the contradiction does not need: many at a time, then fewer."""
    attempts = 150
    chunk_size = len(constraints)
    while chunk_size > 1:
        chunk_size = (chunk_size + 1) // 2
        start = 0
        while start < len(constraints) and attempts:
            attempts -= 1
            rest = constraints[:start] + constraints[start + chunk_size :]
            if Sequencer(problem.size, problem.shape, rest).clearly_impossible():
                constraints = rest
            else:
                start += chunk_size
    return constraints
