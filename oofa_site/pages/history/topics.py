"""What experiments found about a factor, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from oofa_site.pages.wording.estimates import Measure
from oofa_site.pages.wording.formatting import count, exact, with_unit
from runs.history.agreement import Topic
from runs.history.claims import Aim, Claim, Use

SHOWN_FOR_A_SIDE = 5
SUBJECTS = {
    "use": "Whether to use it",
    "place": "Where it goes",
    "order": "Its place relative to {}",
    "premix": "Premixing it with {}",
}
AGREEMENTS = {
    "disagree": "Disagreement among {}",
    "agree": "{} agree",
    "compatible": "{} differ, but do not conflict",
    "single": "{} only",
}
STANDINGS = {
    "forced": "A constraint limits where it goes, and the runs found no rule beyond that.",
    "no_effect": "No effect was found, though a small one could be hidden.",
    "open": "The runs could not tell.",
    "unanalysed": "It has no up-to-date analysis yet.",
    "unmeasured": "Nothing is measured yet.",
}
CHANGES = {
    "break": "Breaking this rule",
    "drop": "Leaving it out",
    "replace": "Replacing it",
    "add": "Adding it",
    "premix": "Premixing",
    "separate": "Separating them",
}


@dataclass(frozen=True)
class Line:
    use: Use
    text: str
    cost: str
    aim: str


@dataclass(frozen=True)
class Side:
    lines: list[Line]
    more: int


@dataclass(frozen=True)
class Card:
    topic: Topic
    title: str
    aim: str
    agreement: str
    sides: list[Side]


def card(topic: Topic) -> Card:
    """Describe a topic, with the first few findings on each of its sides. The best supported side comes first."""
    sides = [
        Side([line(*one) for one in side[:SHOWN_FOR_A_SIDE]], max(0, len(side) - SHOWN_FOR_A_SIDE))
        for side in sorted(topic.sides.values(), key=len, reverse=True)
    ]
    counted = count(topic.experiments, "simulated example" if topic.simulated else "experiment")
    title = SUBJECTS[topic.subject].format(" and ".join(topic.partners))
    return Card(topic, title, aim_in_words(topic.aim), AGREEMENTS[topic.agreement].format(counted), sides)


def line(use: Use, claim: Claim) -> Line:
    return Line(use, claim.text, _cost(claim), aim_in_words(claim.aim))


def use_rows(uses: Sequence[Use]) -> list[dict[str, object]]:
    return [
        {
            "use": use,
            "aim": aim_in_words(use.aim),
            "lines": [line(use, claim) for claim in use.claims],
            "standing": STANDINGS.get(use.standing, ""),
        }
        for use in uses
    ]


def aim_in_words(aim: Aim) -> str:
    if not aim.response:
        return "Fewer failed runs" if aim.goal == "failure" else "Its limits, or fewer failed runs"
    if aim.values:
        values = with_unit(" and ".join(map(exact, aim.values)), aim.unit)
        return f"{aim.response} {'close to' if aim.goal == 'target' else 'between'} {values}"
    if aim.kind == "pass_fail":
        return f"{aim.response}: {'Fail' if aim.goal == 'minimize' else 'Pass'} more often"
    return f"{'Lower' if aim.goal == 'minimize' else 'Higher'} {aim.response}"


def _cost(claim: Claim) -> str:
    if claim.estimate is None or claim.interval is None:
        return ""
    measure = Measure(claim.aim.response, claim.aim.unit, claim.aim.kind)
    size, low, high = (
        measure.difference(value, claim.interval).removeprefix("+")
        for value in (claim.estimate, *claim.interval)
    )
    span = f" (95% range: {low} to {high})" if low != high else ""
    doubt = " It may matter much less." if claim.is_doubtful else ""
    return f"{CHANGES[claim.change]} costs {with_unit(size, measure.difference_unit)}{span}.{doubt}"
