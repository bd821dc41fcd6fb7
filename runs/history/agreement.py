"""Where the experiments that used a factor agree about it, and where they do not."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, Literal, NamedTuple, get_args

from designs.planning import name_key
from runs.history.claims import Aim, Claim, Subject, Use

Agreement = Literal["disagree", "agree", "compatible", "single"]


class Support(NamedTuple):
    use: Use
    claim: Claim


@dataclass
class Topic:
    """One question about a factor, for one aim. Simulated experiments have topics of their own."""

    subject: Subject
    partners: tuple[str, ...]
    aim: Aim
    simulated: bool
    sides: dict[frozenset[Any], list[Support]] = field(default_factory=dict)
    """The findings, by what they allow."""

    @cached_property
    def experiments(self) -> int:
        return len({use.id for side in self.sides.values() for use, _ in side})

    @cached_property
    def agreement(self) -> Agreement:
        if self.experiments == 1:
            return "single"
        if any(one.isdisjoint(other) for one, other in combinations(self.sides, 2)):
            return "disagree"
        shared = any(len({use.id for use, _ in side}) == self.experiments for side in self.sides.values())
        # The third of four steps is not the third of nine.
        return "agree" if shared and frozenset(["step"]) not in self.sides else "compatible"


def topics_of(uses: Sequence[Use]) -> list[Topic]:
    """Group the experiments' findings: real ones first, and among those the disagreements, then the best supported."""
    topics: dict[tuple[Any, ...], Topic] = {}
    for use in uses:
        for claim in use.claims:
            if (key := _key(use, claim)) not in topics:
                topics[key] = Topic(claim.subject, claim.partners, claim.aim, use.simulated)
            topics[key].sides.setdefault(claim.allows, []).append(Support(use, claim))
    _add_implied(uses, topics)
    ranks = get_args(Agreement)
    return sorted(
        topics.values(), key=lambda one: (one.simulated, ranks.index(one.agreement), -one.experiments)
    )


def _add_implied(uses: Sequence[Use], topics: dict[tuple[Any, ...], Topic]) -> None:
    """Add findings such as "Oil first" to the pairs that other experiments have a rule for, and that they bear on."""
    partners = {name_key(topic.partners[0]) for topic in topics.values() if topic.subject == "order"}
    for use in uses:
        for claim in use.implied(partners):
            key = _key(use, claim)
            if key in topics and not any(own.partners and _key(use, own) == key for own in use.claims):
                topics[key].sides.setdefault(claim.allows, []).append(Support(use, claim))


def _key(use: Use, claim: Claim) -> tuple[Any, ...]:
    return use.simulated, claim.aim.key, claim.subject, *map(name_key, claim.partners)
