"""Things that are true of an order and can be written into a protocol, such as "Oil before Salt"."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from designs.planning.arrays import Ints, Mask, Orders
from designs.planning.space.allowed import Space
from designs.planning.space.moves import moves

BEFORE = "{} before {}"


@dataclass(frozen=True)
class Rule:
    wording: str
    factors: tuple[int, ...]
    holds: Callable[[Ints], Mask]
    """Marks the orders that keep the rule, given each factor's place as [factor, order]."""


def before(one: int, other: int) -> Rule:
    return Rule(BEFORE, (one, other), lambda places: places[one] < places[other])


def rules_kept_by(order: Ints, loop: bool) -> list[Rule]:
    """List what is true of this order, the simplest kinds first."""
    size, factors = len(order), order.tolist()

    def at(wording: str, one: int, place: int) -> Rule:
        return Rule(wording, (one,), lambda places: places[one] == place)

    def gap(wording: str, one: int, other: int, gaps: tuple[int, ...], inside: bool = True) -> Rule:
        def holds(places: Ints) -> Mask:
            steps = places[other] - places[one]
            found = np.isin(steps % size, np.mod(gaps, size)) if loop else np.isin(steps, gaps)
            return found if inside else ~found

        return Rule(wording, (one, other), holds)

    rules = []
    if not loop:
        rules += [before(*pair) for pair in combinations(factors, 2)]
        ends = {0: "{} first", size - 1: "{} last"}
        rules += [
            at(ends.get(place, f"{{}} at step {place + 1}"), one, place) for place, one in enumerate(factors)
        ]
    for pair in combinations(factors, 2):
        rules += [gap("{} next to {}", *pair, (1, -1)), gap("{} apart from {}", *pair, (1, -1), inside=False)]
    steps = zip(factors, factors[1:] + (factors[:1] if loop else []), strict=False)
    rules += [gap("{1} directly after {0}", *pair, (1,)) for pair in steps]
    places = np.argsort(order)[:, None]
    return [rule for rule in rules if rule.holds(places)[0]]


def which_hold(rules: Sequence[Rule], orders: Orders) -> Mask:
    """Say whether each rule holds in each order, as [rule, order]."""
    places = np.argsort(orders, axis=1).T
    return np.array([rule.holds(places) for rule in rules], dtype=bool).reshape(len(rules), len(orders))


def keep_all(rules: Sequence[Rule], orders: Orders) -> Mask:
    """Mark the orders that keep every one of the rules."""
    return np.asarray(which_hold(rules, orders).all(axis=0))


def implies(rule: Rule, other: Rule, size: int) -> bool:
    """Say whether one rule makes another needless, as "Acid last" does "Water before Acid"."""
    if rule is other or not set(rule.factors) <= set(other.factors):
        return False
    everywhere = np.array(list(permutations(range(size), len(other.factors)))).T
    places = np.zeros((size, everywhere.shape[1]), dtype=np.intp)
    places[list(other.factors)] = everywhere
    return bool(other.holds(places)[rule.holds(places)].all())


def nearest_violation(
    space: Space, order: Ints, rule: Rule, others: Sequence[Rule]
) -> tuple[Ints, float] | None:
    """Find the allowed order, one move away, that breaks the rule and changes least else. Also return how much.

    Breaking one of the `others` counts for more than any move. There is none if the constraints prevent it.
    """
    neighbours = order[moves(space.size)]
    holds = which_hold([rule, *others], neighbours)
    changes = _pairs_turned(space.size) + space.size**2 * (~holds[1:]).sum(axis=0)
    changes = np.where(~holds[0] & space.allows(neighbours), changes, np.inf)
    return (neighbours[changes.argmin()], float(changes.min())) if np.isfinite(changes.min()) else None


@lru_cache(maxsize=8)
def _pairs_turned(size: int) -> Ints:
    """Count, for each of the `moves`, the pairs of factors that it turns round."""
    first, second = np.triu_indices(size, k=1)
    return np.array([np.count_nonzero(move[first] > move[second]) for move in moves(size)])
