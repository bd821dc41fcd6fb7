"""Which steps of the recommended order matter, why, and which are free.

The rules start from the listed effects, so that the two agree. Further rules are added one at a time, each the one that
does most good among the orders that keep those before it. That is done first for the main response, and then for the
limits and failures. A factor is free only if the runs show that moving it changes little.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from designs.planning.adaptive.ranking import Ranking
from designs.planning.analysis.stakes import Stakes
from designs.planning.arrays import Floats, Orders
from designs.planning.report import Effect, Protocol, Reason
from designs.planning.space.rules import Rule, before, implies, keep_all, rules_kept_by, which_hold

MAX_RULES = 5
"""For the main response, and as many again for safety."""
CLEAR = 2.5
"""Standard errors from zero. More names fewer rules that do not matter, and fewer that do."""
SURE = 0.9
SMALL_DANGER = 0.1
"""A rule that no listed effect backs must lower the chance of a failure, or of leaving a limit, by this much."""


@dataclass(frozen=True)
class _Chosen:
    rule: Rule
    for_safety: bool
    is_listed: bool
    """Whether a listed effect backs it. Any other rule must show a clear cost once all the rules are known."""


def protocol(
    ranking: Ranking,
    tolerance: float,
    effects: Sequence[Effect] | None,
    of_others: Mapping[str, Sequence[Effect]],
) -> Protocol | None:
    """Return None while no rule is clear. `effects` is None if the order does not show in the main response."""
    problem, viability = ranking.problem, ranking.viability
    notable = [effect for effect in effects or () if abs(effect.estimate) > tolerance]
    of_limits = [effect for other in viability.limited for effect in of_others.get(other.response.name, ())]
    if effects is None and not (of_limits or viability.failures):
        return None
    search = _Search(ranking, Stakes(ranking, tolerance))
    has_more = effects is not None and search.add_rules(notable, for_safety=False)
    if viability.limited or viability.failures:
        has_more |= search.add_rules(of_limits, for_safety=True)
    rules, reasons = search.settle()
    if not rules:
        return None

    stakes, in_rules = search.stakes, {factor for rule in rules for factor in rule.factors}
    rest = [factor for factor in stakes.leader.tolist() if factor not in in_rules]
    fixed = [factor for factor in rest if len(search.placings(factor)) == 1]
    movable = {problem.factors[factor].name: factor for factor in rest if factor not in fixed}
    # An effect of another kind may not arise at all once the rules are kept, as at a position that they fill.
    unfree = _named([effect for effect in (*notable, *of_limits) if effect.kind == "precedence"])
    spread = _spread(stakes.losses(search.orders))
    is_settled = spread <= stakes.small and search.is_safe(search.orders) and not unfree & movable.keys()
    free = [
        name for name, one in movable.items() if name not in unfree and (is_settled or search.is_free(one))
    ]
    undecided = [
        name for name in movable if name not in free and name not in _named([*(effects or ()), *of_limits])
    ]

    texts = [rule.wording.format(*problem.names(rule.factors)) for rule in rules]
    text = f"{_listed(texts)} {'matter' if len(rules) > 1 else 'matters'}"
    if is_settled:
        text += _rest_is_free(ranking, spread if spread > tolerance else 0)
    elif has_more:
        text += " most. Other steps matter too, so keep the whole order."
    else:
        text += f". {_listed(free)} can go anywhere. " if free else ". "
        text += "Whether more than that matters is still open, so keep the others as recommended."
    return Protocol(text, texts, free, undecided, reasons, problem.names(tuple(fixed)))


def _rest_is_free(ranking: Ranking, spread: float) -> str:
    allowed = " that the constraints allow" if ranking.problem.constraints else ""
    if not spread or ranking.model.observations.pass_fail:
        return f"; the rest can go in any order{allowed}."
    size = float(f"{spread:.2g}")
    return f"; the rest can go in any order{allowed}. That moves the response by about ±{size:g} or less."


def _named(effects: Sequence[Effect]) -> set[str]:
    return {
        name for effect in effects for names in (effect.factors, *effect.confounded_with) for name in names
    }


class _Search:
    """The rules so far, and a sample of the orders that keep them."""

    def __init__(self, ranking: Ranking, stakes: Stakes) -> None:
        self.stakes = stakes
        self.orders: Orders = stakes.sample
        self._is_loop = ranking.problem.shape == "cycle"
        self._factors = {factor.name: index for index, factor in enumerate(ranking.problem.factors)}
        self._candidates = rules_kept_by(stakes.leader, self._is_loop)
        self._chosen: list[_Chosen] = []

    @property
    def rules(self) -> list[Rule]:
        return [chosen.rule for chosen in self._chosen]

    def add_rules(self, effects: Sequence[Effect], *, for_safety: bool) -> bool:
        """Add rules for one purpose, those of these effects first. Return whether there are more than fit."""
        stakes, most = self.stakes, len(self._chosen) + MAX_RULES
        precedences = [one for one in effects if one.kind == "precedence" and not self._is_loop]
        # Where the runs cannot tell which of several pairs has the effect, only keeping them all is safe.
        for pair in (pair for effect in precedences for pair in (effect.factors, *effect.confounded_with)):
            rule = before(*(self._factors[name] for name in pair))
            if not keep_all([rule], self.orders).all() and self._helps(rule, for_safety):
                if len(self._chosen) == most:
                    return True
                self._add(_Chosen(rule, for_safety, is_listed=True))
        harm, small = (stakes.dangers, SMALL_DANGER) if for_safety else (stakes.losses, stakes.small)
        while useful := _most_useful(self._candidates, self.orders, harm(self.orders), small):
            if len(self._chosen) == most:
                return True
            self._add(_Chosen(useful, for_safety, is_listed=False))
        return False

    def settle(self) -> tuple[list[Rule], list[Reason]]:
        """Drop the rules that the others make needless, and return the rest with what breaking each one costs."""
        size, rules, reasons = self.stakes.space.size, [], []
        for chosen in self._chosen:
            others = [rule for rule in self.rules if rule is not chosen.rule]
            if any(implies(other, chosen.rule, size) for other in others):
                continue
            reason = self.stakes.reason(chosen.rule, others, self.orders, for_safety=chosen.for_safety)
            if (
                reason
                and (reason.estimate if chosen.is_listed or chosen.for_safety else reason.interval[0]) > 0
            ):
                rules.append(chosen.rule)
                reasons.append(reason)
        if len(rules) < len(self._chosen):
            self._chosen = [chosen for chosen in self._chosen if chosen.rule in rules]
            self.orders = self.stakes.keeping(rules, self.stakes.sample)
        return rules, reasons

    def placings(self, factor: int) -> Orders:
        """Return the allowed orders that differ from the recommended one at most in where this factor stands."""
        others = self.stakes.leader[self.stakes.leader != factor]
        orders = np.array([np.insert(others, place, factor) for place in range(len(others) + 1)])
        return orders[self.stakes.space.allows(orders)]

    def is_free(self, factor: int) -> bool:
        orders = self.placings(factor)
        is_harmless = (
            keep_all(self.rules, orders).all() and _spread(self.stakes.losses(orders)) <= self.stakes.small
        )
        return bool(is_harmless and self.is_safe(orders))

    def is_safe(self, orders: Orders) -> bool:
        return bool(self.stakes.dangers(orders).mean() < SMALL_DANGER)

    def _helps(self, rule: Rule, for_safety: bool) -> bool:
        orders = self.orders[keep_all([rule], self.orders)]
        reason = self.stakes.reason(rule, self.rules, orders, for_safety=for_safety)
        return bool(reason and reason.estimate > 0)

    def _add(self, chosen: _Chosen) -> None:
        self._chosen.append(chosen)
        self.orders = self.stakes.keeping(self.rules, self.orders)


def _most_useful(candidates: list[Rule], orders: Orders, losses: Floats, small: float) -> Rule | None:
    """Return the rule that explains most of the `losses[sample, order]`, if it clearly saves more than `small`."""
    holds = which_hold(candidates, orders)
    shares = holds.mean(axis=1, keepdims=True)
    spread = np.sqrt(shares * (1 - shares))[:, 0]
    gains = losses @ ((shares - holds) / np.maximum(spread, 1e-9)[:, None] ** 2).T / len(orders)
    gain = gains.mean(axis=0)
    # The sample of orders has an error of its own, and the best of many rules gets the luckiest.
    luck = np.sqrt(2 * np.log(20 * len(candidates)) / len(orders)) * losses.mean(axis=0).std()
    clear = (gain > CLEAR * gains.std(axis=0)) & (gain * spread > luck) & (gain > small)
    return candidates[int(np.where(clear, gain * spread, -1).round(12).argmax())] if clear.any() else None


def _spread(losses: Floats) -> float:
    """Return the SD among the orders, at its plausible largest."""
    return float(np.quantile(losses.std(axis=1), SURE))


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)
