"""Things that are true of an order and can be written into a protocol, such as "Oil before Salt"."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from designs.planning.arrays import Floats, Ints, Mask, Orders
from designs.planning.report import RuleKind
from designs.planning.space.allowed import Space
from designs.planning.space.moves import moves, neighbouring_orders
from designs.planning.space.places import ABSENT, places_of

BEFORE = "{} before {}"
GAP_WORDING: dict[RuleKind, str] = {
    "another_step": "{} in another step than {}",
    "next_to": "{} next to {}",
    "apart": "{} apart from {}",
    "directly_before": "{1} directly after {0}",
}


@dataclass(frozen=True)
class Rule:
    kind: RuleKind
    wording: str
    factors: tuple[int, ...]
    holds: Callable[[Ints], Mask]
    """Marks the orders that keep the rule, given each factor's place as [factor, order]."""


def before(one: int, other: int) -> Rule:
    return Rule("before", BEFORE, (one, other), lambda places: places[one] < places[other])


def together(one: int, other: int) -> Rule:
    return Rule("together", "{} together with {}", (one, other), lambda places: places[one] == places[other])


def rules_kept_by(order: Ints, space: Space) -> list[Rule]:
    """List what is true of this order, the simplest kinds first. They speak only of the factors that it uses."""
    places, loop = places_of(order[None]), space.shape == "cycle"
    factors = [factor for factor in (order % len(order)).tolist() if places[factor, 0] != ABSENT]
    size, shares_steps = len(factors), bool(space.composition and space.composition.joinable)

    def at(one: int, place: int) -> Rule:
        ends: dict[int, RuleKind] = {0: "first", size - 1: "last"}
        wording = f"{{}} {ends[place]}" if place in ends else f"{{}} at step {place + 1}"
        return Rule(ends.get(place, "step"), wording, (one,), lambda places: places[one] == place)

    def gap(kind: RuleKind, one: int, other: int, gaps: tuple[int, ...], inside: bool = True) -> Rule:
        def holds(places: Ints) -> Mask:
            steps = places[other] - places[one]
            found = np.isin(steps % size, np.mod(gaps, size)) if loop else np.isin(steps, gaps)
            return found if inside else ~found

        return Rule(kind, GAP_WORDING[kind], (one, other), holds)

    rules = []
    if not loop:
        rules += [before(*pair) for pair in combinations(factors, 2)]
    if shares_steps:
        rules += [together(*pair) for pair in combinations(factors, 2)]
        rules += [gap("another_step", *pair, (0,), inside=False) for pair in combinations(factors, 2)]
        return [rule for rule in rules if rule.holds(places)[0]]
    if not loop:
        rules += [at(one, place) for place, one in enumerate(factors)]
    for pair in combinations(factors, 2):
        rules += [gap("next_to", *pair, (1, -1)), gap("apart", *pair, (1, -1), inside=False)]
    steps = zip(factors, factors[1:] + (factors[:1] if loop else []), strict=False)
    rules += [gap("directly_before", *pair, (1,)) for pair in steps]
    return [rule for rule in rules if rule.holds(places)[0]]


def which_hold(rules: Sequence[Rule], orders: Orders) -> Mask:
    """Say whether each rule holds in each order, as [rule, order]."""
    places = places_of(orders)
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
    if space.composition:
        neighbours = neighbouring_orders(space, order)
        changes = _pairs_changed(order, neighbours)
    else:
        neighbours = order[moves(space.size)]
        changes = np.where(space.allows(neighbours), _pairs_turned(space.size), np.inf)
    holds = which_hold([rule, *others], neighbours)
    changes = np.where(holds[0], np.inf, changes + space.size**2 * (~holds[1:]).sum(axis=0))
    return (neighbours[changes.argmin()], float(changes.min())) if np.isfinite(changes).any() else None


def _pairs_changed(order: Ints, others: Orders) -> Floats:
    """Count the pairs that each other order arranges differently. Joining a pair counts as more than turning it."""
    places = places_of(np.vstack([order, others]))
    places = places[places[:, 0] != ABSENT]
    first, second = np.triu_indices(len(places), k=1)
    signs = np.sign(places[first] - places[second])
    return np.asarray(((signs[:, 1:] != signs[:, :1]) * (1 + 0.5 * (signs[:, 1:] == 0))).sum(axis=0))


@lru_cache(maxsize=8)
def _pairs_turned(size: int) -> Ints:
    """Count, for each of the `moves`, the pairs of factors that it turns round."""
    first, second = np.triu_indices(size, k=1)
    return np.array([np.count_nonzero(move[first] > move[second]) for move in moves(size)])
