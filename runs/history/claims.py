"""What one experiment found about one factor, in terms that can be compared with another experiment's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from designs.planning import name_key
from designs.planning.problem import OtherResponse

Subject = Literal["use", "place", "order", "premix"]
Standing = Literal["found", "forced", "no_effect", "open", "unanalysed", "unmeasured"]

# How many steps later a rule lets its second factor come than its first. 2 stands for two or more.
GAPS = {
    "before": {1, 2},
    "directly_before": {1},
    "next_to": {-1, 1},
    "apart": {-2, 2},
    "together": {0},
    "another_step": {-2, -1, 1, 2},
}
ENDS = {"first": GAPS["before"], "last": {-1, -2}}
FREE = "free"
# For each verdict on a change: the subject, the words, and what may then be true of the factor or the premix.
CHOICES: dict[tuple[str, str], tuple[Subject, str, set[str]]] = {
    ("drop", "harms"): ("use", "{} earns its place", {"helps"}),
    ("replace", "harms"): ("use", "{} earns its place", {"helps"}),
    ("drop", "harmless"): ("use", "{} is not needed", {"neutral", "harms"}),
    ("add", "harmless"): ("use", "{} is not needed", {"neutral", "harms"}),
    ("add", "harms"): ("use", "{} is better left out", {"harms"}),
    ("replace", "harmless"): ("use", "{} can be replaced", {"helps", "neutral", "harms"}),
    ("premix", "harms"): ("premix", "{} must not be premixed", {"harms"}),
    ("premix", "harmless"): ("premix", "{} may be premixed", {"neutral", "helps"}),
    ("separate", "harms"): ("premix", "{} must go in together", {"helps"}),
    ("separate", "harmless"): ("premix", "{} need not go in together", {"neutral", "harms"}),
}


class Aim(NamedTuple):
    """A response, and which way it should go. Only findings with the same aim can agree or disagree."""

    response: str
    """Blank for `failure` and `limits`."""
    goal: str
    """`minimize`, `maximize`, `target`, `between` two limits, no `failure`, or within an experiment's own `limits`."""
    values: tuple[float, ...] = ()
    """The target, or the two limits."""
    unit: str = ""
    kind: str = "number"

    @property
    def key(self) -> tuple[Any, ...]:
        return name_key(self.response), self.goal, self.values, self.unit if self.values else ""


@dataclass(frozen=True)
class Claim:
    """One finding of one experiment."""

    text: str
    aim: Aim
    subject: Subject
    partners: tuple[str, ...]
    """The other factors that it is about."""
    allows: frozenset[Any]
    """The states of its subject that are in keeping with it. Two claims that share none contradict each other."""
    change: str = ""
    """What `estimate` is the cost of: `break` for a rule, or a `Choice.change`. Blank if there is no estimate."""
    estimate: float | None = None
    interval: tuple[float, float] | None = None
    is_doubtful: bool = False


@dataclass
class Use:
    """An experiment that used the factor."""

    id: int
    name: str
    factor: str
    """What the factor is called there now."""
    simulated: bool
    archived: bool
    has_earlier_runs: bool
    measured: int
    aim: Aim
    others: list[OtherResponse]
    verdict: str | None
    findings: Mapping[str, Any] | None
    """The digest's, or None unless that is about the experiment's present question and result."""
    has_other_leader: bool = False
    """Whether the analysis is up to date, but leads with another recipe than the result."""

    @cached_property
    def claims(self) -> list[Claim]:
        """The findings that name the factor."""
        if not self.findings:
            return []
        rules = [self._of_rule(one) for one in self.findings["rules"] if self.factor in one["factors"]]
        return [*rules, *self._freedom(self.factor), *self._choices()]

    @property
    def standing(self) -> Standing:
        if not self.measured:
            return "unmeasured"
        if self.findings is None:
            return "open" if self.has_other_leader else "unanalysed"
        if self.claims:
            return "found"
        if self.factor in (*self.findings["fixed"], *self.findings["constrained"]):
            return "forced"
        return "no_effect" if self.verdict == "no_effect" else "open"

    def implied(self, partner_keys: set[str]) -> Iterator[Claim]:
        """Yield what "first", "last" and "anywhere" imply for the order of the factor and each of these partners."""
        if not self.findings or not self.findings["leader"]:
            return
        used = self.findings["leader"]["order"]
        partners = [one for one in used if one != self.factor and name_key(one) in partner_keys]
        ends = {rule["factors"][0]: rule for rule in self.findings["rules"] if rule["kind"] in ENDS}
        for partner in partners if self.factor in used else ():
            if not self._is_forced(partner) and (claim := self._implied_for(partner, ends)):
                yield replace(claim, subject="order", partners=(partner,))

    def _implied_for(self, partner: str, ends: Mapping[str, Any]) -> Claim | None:
        for name, sign in ((self.factor, 1), (partner, -1)):
            if rule := ends.get(name):
                gaps = frozenset(sign * gap for gap in ENDS[rule["kind"]])
                return replace(self._of_rule(rule), allows=gaps)
        return next(iter(self._freedom(self.factor) or self._freedom(partner)), None)

    def _is_forced(self, partner: str) -> bool:
        """Return whether constraints may have decided, even through other factors, which of the two comes first."""
        assert self.findings
        pair = {self.factor, partner}
        return pair.issubset(self.findings["constrained"]) or not pair.isdisjoint(self.findings["pinned"])

    def _freedom(self, name: str) -> list[Claim]:
        assert self.findings
        if name not in self.findings["free"] or name in self.findings["constrained"]:
            return []
        return [Claim(f"{name} can go anywhere", self.aim, "place", (), frozenset([FREE]))]

    def _of_rule(self, rule: Mapping[str, Any]) -> Claim:
        kind, (first, *rest) = rule["kind"], rule["factors"]
        cost = ("break", rule["estimate"], tuple(rule["interval"]), rule["is_doubtful"])
        if not rest:
            return Claim(rule["text"], self._aim_of(rule), "place", (), frozenset([kind]), *cost)
        partner, sign = (rest[0], 1) if first == self.factor else (first, -1)
        if kind == "directly_before" and self._is_forced(partner):
            kind = "next_to"  # The runs showed that the two belong side by side, but not which way round.
        gaps = frozenset(sign * gap for gap in GAPS[kind])
        return Claim(rule["text"], self._aim_of(rule), "order", (partner,), gaps, *cost)

    def _aim_of(self, rule: Mapping[str, Any]) -> Aim:
        if rule["protects"] != "other":
            return self.aim if rule["protects"] == "main" else Aim("", "failure", kind="pass_fail")
        other = next(one for one in self.others if one.name == rule["response"])
        if other.at_least is not None and other.at_most is not None:
            return Aim(other.name, "between", (other.at_least, other.at_most), other.unit, other.kind)
        return Aim(
            other.name, "minimize" if other.at_least is None else "maximize", (), other.unit, other.kind
        )

    def _choices(self) -> Iterator[Claim]:
        assert self.findings
        for one in self.findings["choices"]:
            names = one["factors"][:1] if one["change"] == "replace" else one["factors"]
            if self.factor not in names or one["verdict"] == "open":
                continue
            subject, words, allows = CHOICES[one["change"], one["verdict"]]
            partners = tuple(sorted((name for name in names if name != self.factor), key=name_key))
            text = words.format(" and ".join((self.factor, *partners)))
            claim = Claim(text, self.aim, subject, partners, frozenset(allows))
            if one["verdict"] == "harms" and one["interval"][0] <= 0:
                # The change costs nothing clear in the main response, so a limit or a failure forbids it.
                yield replace(claim, aim=Aim("", "limits", (self.id,)))
            else:
                yield replace(
                    claim, change=one["change"], estimate=one["estimate"], interval=tuple(one["interval"])
                )
