"""Which steps of the recommended order matter, why, and which are free.

The rules start from the listed effects, so that the two agree. Further rules are added one at a time, each the one that
does most good among the orders that keep those before it. That is done first for the main response, and then for the
limits and failures. A factor is free only if the runs show that moving it changes little.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from designs.planning.adaptive.ranking import Ranking
from designs.planning.analysis.rule_costs import RuleCosts
from designs.planning.arrays import Floats, Orders
from designs.planning.problem import Order, Problem
from designs.planning.report import Effect, Protocol, Reason, RuleTerms
from designs.planning.space.rules import Rule, before, implies, keep_all, rules_kept_by, together, which_hold
from designs.planning.steps import steps_of

MAX_RULES = 5
"""The most rules for the main response. There may be as many again for limits and failures."""
CLEAR = 2.5
"""Standard errors from zero. More names fewer rules that do not matter, and fewer that do."""
SURE = 0.9
SMALL_RISK = 0.1
"""A rule that no listed effect backs must lower the chance of a failure, or of leaving a limit, by this much."""


@dataclass(frozen=True)
class _Chosen:
    rule: Rule
    for_safety: bool
    is_listed: bool
    """Whether a listed effect backs it. Any other rule must show a clear cost once all the rules are known."""

    def is_backed_by(self, reason: Reason) -> bool:
        cost = reason.estimate if self.is_listed or self.for_safety else reason.interval[0]
        return cost > 0


@dataclass(frozen=True)
class _Rest:
    """The factors that are in no rule, by name, as in `Protocol`."""

    fixed: list[str]
    free: list[str]
    undecided: list[str]
    spread: float
    """The SD of the response among the orders that keep the rules."""
    is_settled: bool
    """Whether all those orders are about equally good, and safe."""


def protocol(
    ranking: Ranking,
    tolerance: float,
    effects: Sequence[Effect] | None,
    of_others: Mapping[str, Sequence[Effect]],
) -> Protocol | None:
    """Return the rules to keep and the factors that are free, or None while no rule is clear.

    `effects` are those on the main response, or None if the order does not show in it.
    """
    feasibility = ranking.feasibility
    of_limits = [effect for other in feasibility.limited for effect in of_others.get(other.response.name, ())]
    if effects is None and not (of_limits or feasibility.failures):
        return None
    if len(ranking.problem.names(ranking.best.order)) < 2:
        return None
    # Whether a factor is used at all is judged in `choices`.
    clear, of_limits = (
        [one for one in some if one.kind != "presence"] for some in (effects or (), of_limits)
    )
    search = _Search(ranking, RuleCosts(ranking, tolerance))
    notable, has_more = _notable(clear, tolerance), False
    if effects is not None:
        has_more = search.add_rules(notable, for_safety=False)
    if feasibility.limited or feasibility.failures:
        has_more |= search.add_rules(of_limits, for_safety=True)
    rules, reasons = search.settle()
    if not rules:
        return None
    rest = _judge_rest(ranking.problem, search, notable + of_limits, clear + of_limits)
    texts = [rule.wording.format(*ranking.problem.names(rule.factors)) for rule in rules]
    text = _sentences(ranking, texts, rest, tolerance, has_more=has_more)
    terms = [RuleTerms(rule.kind, ranking.problem.names(rule.factors)) for rule in rules]
    return Protocol(text, texts, rest.free, rest.undecided, reasons, rest.fixed, terms)


def _notable(effects: Sequence[Effect], tolerance: float) -> list[Effect]:
    return [effect for effect in effects if abs(effect.estimate) > tolerance]


def _judge_rest(problem: Problem, search: "_Search", notable: list[Effect], clear: list[Effect]) -> _Rest:
    """Sort the factors that are in no rule, given the effects that are `notable` and all that are `clear`."""
    fixed, factors = search.factors_in_no_rule()
    movable = dict(zip(problem.names(factors), factors, strict=True))
    # An effect of another kind may not arise at all once the rules are kept, as at a position that they fill.
    unfree = _named([effect for effect in notable if effect.kind in ("precedence", "together")])
    spread = _spread(search.rule_costs.losses(search.orders))
    is_settled = (
        spread <= search.rule_costs.small and search.is_safe(search.orders) and unfree.isdisjoint(movable)
    )
    free = [name for name in movable if name not in unfree and (is_settled or search.is_free(movable[name]))]
    decided = _named(clear).union(free)
    undecided = [name for name in movable if name not in decided]
    return _Rest(problem.names(fixed), free, undecided, spread, is_settled)


def _sentences(ranking: Ranking, rules: list[str], rest: _Rest, tolerance: float, *, has_more: bool) -> str:
    text = f"{_listed(rules)} {'matter' if len(rules) > 1 else 'matters'}"
    if rest.is_settled:
        return text + _rest_is_free(ranking, rest.spread if rest.spread > tolerance else 0)
    if has_more:
        return f"{text} most. Other steps matter too, so keep the whole order."
    if rest.free:
        text += f". {_listed(rest.free)} can go anywhere"
    return f"{text}. Whether more than that matters is still open, so keep the others as recommended."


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

    def __init__(self, ranking: Ranking, rule_costs: RuleCosts) -> None:
        self.rule_costs = rule_costs
        self.orders: Orders = rule_costs.sample
        self._is_loop = ranking.problem.shape == "cycle"
        self._factors = {factor.name: index for index, factor in enumerate(ranking.problem.factors)}
        self._candidates = rules_kept_by(rule_costs.leader, rule_costs.space)
        self._chosen: list[_Chosen] = []

    @property
    def rules(self) -> list[Rule]:
        return [chosen.rule for chosen in self._chosen]

    def add_rules(self, effects: Sequence[Effect], *, for_safety: bool) -> bool:
        """Add rules for one purpose, those of these effects first. Return whether there are more than fit."""
        rule_costs, most = self.rule_costs, len(self._chosen) + MAX_RULES
        for rule in self._rules_of(effects):
            if not keep_all([rule], self.orders).all() and self._helps(rule, for_safety):
                if len(self._chosen) == most:
                    return True
                self._add(_Chosen(rule, for_safety, is_listed=True))
        harm, small = (rule_costs.risks, SMALL_RISK) if for_safety else (rule_costs.losses, rule_costs.small)
        while useful := _most_useful(self._candidates, self.orders, harm(self.orders), small):
            if len(self._chosen) == most:
                return True
            self._add(_Chosen(useful, for_safety, is_listed=False))
        return False

    def settle(self) -> tuple[list[Rule], list[Reason]]:
        """Drop the rules that the others make needless, and return the rest with what breaking each one costs."""
        size, rules, reasons = self.rule_costs.space.size, [], []
        for chosen in self._chosen:
            others = [rule for rule in self.rules if rule is not chosen.rule]
            if any(implies(other, chosen.rule, size) for other in others):
                continue
            reason = self.rule_costs.reason(chosen.rule, others, self.orders, for_safety=chosen.for_safety)
            if reason and chosen.is_backed_by(reason):
                rules.append(chosen.rule)
                reasons.append(reason)
        if len(rules) < len(self._chosen):
            self._chosen = [chosen for chosen in self._chosen if chosen.rule in rules]
            self.orders = self.rule_costs.keeping(rules, self.rule_costs.sample)
        return rules, reasons

    def factors_in_no_rule(self) -> tuple[Order, Order]:
        """Return the factors in no rule: those that the constraints hold in place, and those that can move."""
        in_rules = {factor for rule in self.rules for factor in rule.factors}
        steps = steps_of(self.rule_costs.leader.tolist(), self.rule_costs.space.size)
        rest = [factor for step in steps for factor in step if factor not in in_rules]
        fixed = tuple(factor for factor in rest if len(self.placings(factor)) == 1)
        return fixed, tuple(factor for factor in rest if factor not in fixed)

    def placings(self, factor: int) -> Orders:
        """Return the allowed orders that differ from the recommended one at most in where this factor stands."""
        return self.rule_costs.space.orders.placings(self.rule_costs.leader, factor)

    def is_free(self, factor: int) -> bool:
        orders = self.placings(factor)
        is_harmless = (
            keep_all(self.rules, orders).all()
            and _spread(self.rule_costs.losses(orders)) <= self.rule_costs.small
        )
        return bool(is_harmless and self.is_safe(orders))

    def is_safe(self, orders: Orders) -> bool:
        return bool(self.rule_costs.risks(orders).mean() < SMALL_RISK)

    def _rules_of(self, effects: Sequence[Effect]) -> list[Rule]:
        """Return a rule for each pair in these effects of precedence or sharing, if the leader keeps it."""
        precedences = [one for one in effects if one.kind == "precedence" and not self._is_loop]
        # Where the runs cannot tell which of several pairs has the effect, only keeping them all is safe.
        pairs = [pair for effect in precedences for pair in (effect.factors, *effect.confounded_with)]
        rules = [before(self._factors[first], self._factors[second]) for first, second in pairs]
        rules += [
            together(*map(self._factors.__getitem__, one.factors))
            for one in effects
            if one.kind == "together"
        ]
        return [rule for rule in rules if keep_all([rule], self.rule_costs.leader[None])[0]]

    def _helps(self, rule: Rule, for_safety: bool) -> bool:
        orders = self.orders[keep_all([rule], self.orders)]
        reason = self.rule_costs.reason(rule, self.rules, orders, for_safety=for_safety)
        return bool(reason and reason.estimate > 0)

    def _add(self, chosen: _Chosen) -> None:
        self._chosen.append(chosen)
        self.orders = self.rule_costs.keeping(self.rules, self.orders)


def _most_useful(candidates: list[Rule], orders: Orders, losses: Floats, small: float) -> Rule | None:
    """Return the rule that explains most of the `losses[sample, order]`, if it clearly saves more than `small`."""
    holds = which_hold(candidates, orders)
    shares = holds.mean(axis=1, keepdims=True)
    spread = np.sqrt(shares * (1 - shares))[:, 0]
    gains = losses @ ((shares - holds) / np.maximum(spread, 1e-9)[:, None] ** 2).T / len(orders)
    gain = gains.mean(axis=0)
    # The sample of orders has an error of its own, and the best of many rules gets the luckiest.
    sampling_error = np.sqrt(2 * np.log(20 * len(candidates)) / len(orders)) * losses.mean(axis=0).std()
    clear = (gain > CLEAR * gains.std(axis=0)) & (gain * spread > sampling_error) & (gain > small)
    return candidates[int(np.where(clear, gain * spread, -1).round(12).argmax())] if clear.any() else None


def _spread(losses: Floats) -> float:
    """Return the SD among the orders, at its plausible largest."""
    return float(np.quantile(losses.std(axis=1), SURE))


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)
