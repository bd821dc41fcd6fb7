"""What the five kinds of constraint mean, and which of them contradict each other.

A constraint speaks of the order as it is written down. That holds for a loop too, where `first`
says where to start; `apart` then also keeps two factors off the step that closes the loop.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designs.planning.arrays import Mask
from designs.planning.problem import Constraint, Problem, ProblemError, Shape
from designs.planning.space.sequencer import OutOfPatience, Sequencer

WORDING = {
    "before": "{} before {}",
    "next": "{1} directly after {0}",
    "apart": "{} apart from {}",
    "first": "{} first",
    "last": "{} last",
}
MAX_NAMED = 12


def kept(constraints: Sequence[Constraint], shape: Shape, places: NDArray[np.signedinteger[Any]]) -> Mask:
    """Which orders keep every constraint. `places[factor]` holds that factor's place in each order."""
    end = len(places) - 1
    good = np.ones(places.shape[1:], dtype=bool)
    for constraint in constraints:
        one, other = places[constraint.factors[0]], places[constraint.factors[-1]]
        match constraint.type:
            case "before":
                good &= one < other
            case "next":
                good &= other - one == 1
            case "apart":
                gap = np.abs(other - one)
                good &= (gap != 1) & ((gap != end) | (shape == "path"))
            case "first":
                good &= one == 0
            case "last":
                good &= one == end
    return good


def broken(constraints: Sequence[Constraint], shape: Shape, size: int) -> list[int]:
    """Which constraints the order 0, 1, 2, ... breaks. A loop is read from the start that breaks fewest."""
    starts = np.arange(size if shape == "cycle" else 1)
    places = (np.arange(size)[:, None] - starts) % size
    breaks = ~np.array([kept([one], shape, places) for one in constraints], dtype=bool).reshape(
        -1, len(starts)
    )
    return np.flatnonzero(breaks[:, breaks.sum(axis=0).argmin()]).tolist()


def describe(problem: Problem, constraint: Constraint) -> str:
    return WORDING[constraint.type].format(*problem.names(constraint.factors))


def check_constraints(problem: Problem) -> None:
    """Raise `ProblemError` unless the constraints are well formed and some order keeps them all."""
    for number, constraint in enumerate(problem.constraints, start=1):
        _check_form(problem, number, constraint)
    distinct = list(dict.fromkeys(problem.constraints))
    try:
        if not distinct or Sequencer(problem.size, problem.shape, distinct).example():
            return
    except OutOfPatience:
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
    stride = len(constraints)
    while stride > 1:
        stride = (stride + 1) // 2
        start = 0
        while start < len(constraints) and attempts:
            attempts -= 1
            rest = constraints[:start] + constraints[start + stride :]
            if Sequencer(problem.size, problem.shape, rest).clearly_impossible():
                constraints = rest
            else:
                start += stride
    return constraints
