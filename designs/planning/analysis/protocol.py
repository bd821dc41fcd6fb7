"""Which steps of the recommended order matter, and which are free.

Rules that the recommended order keeps are added one at a time, each the one that does most good among the orders
that keep those before it. A factor is free only if the runs show that moving it changes little.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from designs.planning.adaptive.ranking import Ranking
from designs.planning.arrays import Floats, Ints, Mask, Orders, Recipes, generator, joined
from designs.planning.model.objective import Objective
from designs.planning.report import Protocol

SAMPLE = 240
FUTURES = 320
MAX_RULES = 5
CLEAR = 2.5
"""Standard errors from zero. More names fewer rules that do not matter, and fewer that do."""
SMALL_SHARE = 0.2
"""An SD of at most this share of the SD over all orders, or of twice the tolerance, counts as no difference."""
SURE = 0.9
PENALTY = 15
"""In small differences: what it costs that an order fails or breaks a limit."""


@dataclass(frozen=True)
class _Rule:
    wording: str
    factors: tuple[int, ...]
    holds: Callable[[Ints], Mask]
    """Takes `places[factor, order]`."""


def protocol(ranking: Ranking, tolerance: float) -> Protocol | None:
    """None while no rule is clear."""
    judge = _Judge(ranking, tolerance)
    orders, small = judge.sample, judge.small
    losses = judge.losses(orders)
    candidates = _candidates(judge.leader, ranking.problem.shape == "cycle")
    rules: list[_Rule] = []
    while (rule := _most_useful(candidates, orders, losses, small)) and len(rules) < MAX_RULES:
        rules.append(rule)
        orders = judge.keeping(rules, orders)
        losses = judge.losses(orders)
    if not rules:
        return None

    rules = [one for one in rules if not any(_implies(other, one, len(judge.leader)) for other in rules)]
    names = ranking.problem.names
    rest = [factor for factor in judge.leader.tolist() if not any(factor in one.factors for one in rules)]
    settled = _spread(losses) <= small
    free = rest if settled else judge.free_among(rest, rules)
    undecided = [factor for factor in rest if factor not in free]
    texts = [one.wording.format(*names(one.factors)) for one in rules]
    text = f"{_listed(texts)} {'matter' if len(rules) > 1 else 'matters'}"
    if settled:
        text += (
            f"; the rest can go in any order{' that the rules allow' * bool(ranking.problem.constraints)}."
        )
        if _spread(losses) > tolerance and not ranking.model.observations.pass_fail:
            text += f" That moves the response by about ±{float(f'{_spread(losses):.2g}'):g} or less."
    elif rule:
        text += " most. Other steps matter too, so keep the whole order."
    else:
        text += f". {_listed(names(tuple(free)))} can go anywhere. " if free else ". "
        text += "Whether more than that matters is still open, so keep the others as recommended."
    return Protocol(text, texts, names(tuple(free)), names(tuple(undecided)))


class _Judge:
    """Other orders, with the variables as in the recommended recipe."""

    def __init__(self, ranking: Ranking, tolerance: float) -> None:
        self._ranking, size = ranking, ranking.problem.size
        self.space = ranking.tried.space.but(variables=())
        self.rng = generator(ranking.problem.seed, 8)
        self.leader: Ints = np.array(ranking.best.order)
        self._values = ranking.ranked[0, size:]
        self.sample = self.space.sample(self.rng, SAMPLE)
        spread = float(np.median(self._responses(self._recipes(self.sample)).std(axis=1)))
        self.small = max(2 * tolerance, SMALL_SHARE * spread)

    def losses(self, orders: Orders) -> Floats:
        """As [future, order], in the response's unit. An order pays for a limit that the leader would keep."""
        viability, recipes = self._ranking.viability, self._recipes(np.vstack([self.leader, orders]))
        losses = Objective.of(self._ranking.problem).loss(self._responses(recipes))
        will_do = np.tile(viability.is_likely(recipes), (len(losses), 1))
        for other in viability.limited:
            within = other.futures(recipes, self.rng, len(losses))
            will_do &= within | ~within[:, :1]
        return np.asarray(losses + PENALTY * self.small * ~will_do)[:, 1:]

    def keeping(self, rules: list[_Rule], orders: Orders) -> Orders:
        """A fresh sample of the orders that keep the rules, shaken out of those among `orders`."""
        orders = self.rng.choice(np.vstack([orders[_keep(rules, orders)], self.leader]), SAMPLE)
        for _ in range(3 * self.space.size):
            moved = self.space.nudged(orders, self.rng)
            orders = np.where(_keep(rules, moved)[:, None], moved, orders)
        return orders

    def free_among(self, factors: list[int], rules: list[_Rule]) -> list[int]:
        free = []
        for factor in factors:
            others = self.leader[self.leader != factor]
            places = np.unique(np.linspace(0, len(others), 8).round().astype(np.intp))
            orders = np.array([np.insert(others, place, factor) for place in places])
            orders = orders[self.space.allows(orders)]
            if len(orders) > 1 and _keep(rules, orders).all() and _spread(self.losses(orders)) <= self.small:
                free.append(factor)
        return free

    def _responses(self, recipes: Recipes) -> Floats:
        model = self._ranking.model
        return model.responses(model.futures(*model.joint(recipes), self.rng, FUTURES))

    def _recipes(self, orders: Orders) -> Recipes:
        return joined(orders, np.tile(self._values, (len(orders), 1)))


def _candidates(leader: Ints, loop: bool) -> list[_Rule]:
    """What is true of the recommended order, the simplest kinds first."""
    size, factors = len(leader), leader.tolist()

    def before(one: int, other: int) -> _Rule:
        return _Rule("{} before {}", (one, other), lambda places: places[one] < places[other])

    def at(wording: str, one: int, place: int) -> _Rule:
        return _Rule(wording, (one,), lambda places: places[one] == place)

    def gap(wording: str, one: int, other: int, gaps: tuple[int, ...], inside: bool = True) -> _Rule:
        def holds(places: Ints) -> Mask:
            steps = places[other] - places[one]
            found = np.isin(steps % size, np.mod(gaps, size)) if loop else np.isin(steps, gaps)
            return found if inside else ~found

        return _Rule(wording, (one, other), holds)

    rules = []
    if not loop:
        rules += [before(*pair) for pair in combinations(factors, 2)]
        ends = {0: "{} first", size - 1: "{} last"}
        rules += [
            at(ends.get(place, f"{{}} at step {place + 1}"), one, place) for place, one in enumerate(factors)
        ]
    for pair in combinations(factors, 2):
        rules += [gap("{} next to {}", *pair, (1, -1)), gap("{} apart from {}", *pair, (1, -1), inside=False)]
    steps = zip(factors, factors[1:] + factors[: int(loop)], strict=False)
    rules += [gap("{1} directly after {0}", *pair, (1,)) for pair in steps]
    places = np.argsort(leader)[:, None]
    return [rule for rule in rules if rule.holds(places)[0]]


def _keep(rules: list[_Rule], orders: Orders) -> Mask:
    places = np.argsort(orders, axis=1).T
    return np.asarray(np.all([rule.holds(places) for rule in rules], axis=0))


def _implies(rule: _Rule, other: _Rule, size: int) -> bool:
    """As "Acid last" does "Water before Acid"."""
    if rule is other or not set(rule.factors) <= set(other.factors):
        return False
    everywhere = np.array(list(permutations(range(size), len(other.factors)))).T
    places = np.zeros((size, everywhere.shape[1]), dtype=np.intp)
    places[list(other.factors)] = everywhere
    return bool(other.holds(places)[rule.holds(places)].all())


def _most_useful(candidates: list[_Rule], orders: Orders, losses: Floats, small: float) -> _Rule | None:
    places = np.argsort(orders, axis=1).T
    holds = np.array([rule.holds(places) for rule in candidates])
    shares = holds.mean(axis=1, keepdims=True)
    spread = np.sqrt(shares * (1 - shares))[:, 0]
    gains = losses @ ((shares - holds) / np.maximum(spread, 1e-9)[:, None] ** 2).T / len(orders)
    gain = gains.mean(axis=0)
    # The sample of orders has an error of its own, and the best of many rules gets the luckiest.
    luck = np.sqrt(2 * np.log(20 * len(candidates)) / len(orders)) * losses.mean(axis=0).std()
    clear = (gain > CLEAR * gains.std(axis=0)) & (gain * spread > luck) & (gain > small)
    return candidates[int(np.where(clear, gain * spread, -1).round(12).argmax())] if clear.any() else None


def _spread(losses: Floats) -> float:
    """The SD among the orders, at its plausible largest."""
    return float(np.quantile(losses.std(axis=1), SURE))


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)
