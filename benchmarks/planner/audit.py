"""How often each kind of claim is right in labs that mix the features, by feature and by pair of features."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from benchmarks.planner import mixed_flexible
from benchmarks.planner.mixed import (
    FEATURES,
    IMPURITY,
    IMPURITY_OF_PAIR,
    RESPONSES,
    Design,
    MixedLab,
    campaign,
    random_design,
)
from benchmarks.planner.mixed_flexible import FlexibleMixedLab, flexible_design
from benchmarks.planner.tables import in_parallel, share, show
from designs.planning import Best, Plan, analyse
from designs.planning.report import Analysis, Effect, Protocol

CLAIMS = {
    "interval": "The recommended recipe's interval covers its truth (labs without day shifts)",
    "gain": "The gain's interval covers",
    "effect": "A listed effect is within two standard errors",
    "largest sized": "The largest effect is listed within a third of its size",
    "largest kept": "The protocol has the largest effect",
    "rule": "A rule of the protocol is a true effect on some response",
    "reason": "A rule's reason names that response, and its interval covers the effect (sparse labs)",
    "free": "A factor that is called free has no effect on any response",
    "headroom": "`headroom` covers the true shortfall",
    "limit": "A recipe with a chance of 0.8 or more keeps its limit",
    "converged": "`converged` is within the tolerance of the optimum",
    "coherent": "No factor of a listed effect is called free or not known yet",
    "choice": "The interval for dropping, adding, premixing or separating covers its true cost",
    "harms": "A change that is said to harm does",
    "harmless": "A change that is said to be harmless costs little, and keeps the limit",
}
Verdict = tuple[str, bool]
"""A key of `CLAIMS`, and whether one such claim was right."""


@dataclass(frozen=True)
class Audited:
    design: Design
    verdicts: list[Verdict]
    shortfall: float


def audit(design: Design) -> Audited:
    lab = FlexibleMixedLab(design) if design.response == "flexible" else MixedLab(design)
    history, step = lab.play()
    assert step.best
    analysis = analyse(lab.problem, history)
    if isinstance(lab, FlexibleMixedLab):
        verdicts = [*_judge_result(lab, step, step.best), *lab.judge(history, step, analysis)]
    else:
        verdicts = list(judge(lab, step, analysis))
    return Audited(design, verdicts, lab.best - lab.truth(step.best.recipe))


def judge(lab: MixedLab, step: Plan, analysis: Analysis) -> Iterator[Verdict]:
    assert step.best
    yield from _judge_result(lab, step, step.best)
    named = {_pair(effect.text): effect for effect in analysis.effects}
    for effect in analysis.effects:
        yield "effect", abs(effect.estimate - _true_size(lab, step.best, effect)) <= 2 * effect.standard_error
    largest = max(lab.effects, key=lab.effects.__getitem__)
    effect = named.get(largest) or named.get(largest[::-1])
    yield (
        "largest sized",
        bool(effect and abs(effect.estimate / _true_size(lab, step.best, effect) - 1) <= 1 / 3),
    )
    yield "largest kept", bool(analysis.protocol and largest in map(_pair, analysis.protocol.rules))
    if analysis.protocol:
        yield from _judge_protocol(lab, analysis.protocol)
        unexplained = {*analysis.protocol.free, *analysis.protocol.undecided}
        yield (
            "coherent",
            not any(unexplained & set(re.findall(r"F\d+", one.text)[:2]) for one in analysis.effects),
        )


def _judge_result(lab: MixedLab, step: Plan, best: Best) -> Iterator[Verdict]:
    truth = lab.truth(best.recipe)
    if best.interval and not lab.has("day shifts"):
        yield "interval", best.interval[0] <= truth <= best.interval[1]
    if best.gain and best.gain.interval and lab.problem.baseline:
        gain = truth - lab.truth(lab.problem.baseline)
        yield "gain", best.gain.interval[0] <= gain <= best.gain.interval[1]
    if (headroom := step.headroom) is not None:
        yield "headroom", lab.best - truth <= headroom + 1e-9
    if (best.chance_within_limits or 0) >= 0.8:
        yield "limit", lab.impurity(best.recipe) <= IMPURITY.at_most
    if step.basis == "converged":
        yield "converged", lab.best - truth <= (step.tolerance or 0) + 1e-9


def _judge_protocol(lab: MixedLab, protocol: Protocol) -> Iterator[Verdict]:
    """Any wording but "A before B" counts as wrong, since these labs have no other kind of effect."""
    causes = {pair: (None, size) for pair, size in lab.effects.items()}
    if lab.has("limit"):
        causes[lab.clean_pair] = IMPURITY.name, IMPURITY_OF_PAIR
    for rule in protocol.rules:
        yield "rule", _pair(rule) in causes
    for rule, reason in zip(protocol.rules, protocol.reasons, strict=True):
        if lab.design.response == "sparse" and _pair(rule) in causes:
            response, size = causes[_pair(rule)]
            yield "reason", reason.response == response and reason.interval[0] <= size <= reason.interval[1]
    for name in protocol.free:
        yield "free", not any(int(name[1:]) - 1 in pair for pair in causes)


def _pair(text: str) -> tuple[int, ...]:
    match = re.match(r"F(\d+) before F(\d+)\b", text)
    return (int(match[1]) - 1, int(match[2]) - 1) if match else ()


def _true_size(lab: MixedLab, best: Best, effect: Effect) -> float:
    """Return the mean change when the pair is swapped as neighbours, with the recommended amounts.

    An effect that says that it is the sum of several pairs is judged as that. An effect of another kind is truly 0.
    """
    if not _pair(effect.text):
        return 0.0
    pairs = [_pair(" before ".join(names)) for names in (effect.factors, *effect.confounded_with)]
    return sum(_swap(lab, best, pair) for pair in pairs) or 1e-12


def _swap(lab: MixedLab, best: Best, pair: tuple[int, ...]) -> float:
    first, second = np.argsort(lab.allowed_orders, axis=1)[:, pair].T
    orders = lab.allowed_orders[np.abs(second - first) == 1]
    places = np.sort(np.argsort(orders, axis=1)[:, pair], axis=1)
    means = []
    for way_round in (pair, pair[::-1]):
        np.put_along_axis(orders, places, np.array([way_round]), axis=1)
        means.append(lab.truths(orders, np.array(best.variables, dtype=float)).mean())
    return float(means[0] - means[1])


def tally(labs: Iterable[Audited]) -> dict[str, list[bool]]:
    counts = defaultdict(list)
    for claim, is_right in (verdict for lab in labs for verdict in lab.verdicts):
        counts[claim].append(bool(is_right))
    return counts


def report(seeds: Sequence[int]) -> None:
    """Audit a sparse lab for each seed, a dense and a skewed one for every fourth, and a campaign for every sixth."""
    designs = [random_design(seed) for seed in seeds]
    designs += [random_design(seed, response) for response in RESPONSES[1:] for seed in seeds[::4]]
    labs = in_parallel(audit, designs + [campaign(seed) for seed in seeds[::6]], "Audit")
    mixed, campaigns = labs[: len(designs)], labs[len(designs) :]
    columns = [tally(lab for lab in mixed if lab.design.response == response) for response in RESPONSES]
    columns.append(tally(campaigns))
    rows = [
        [text, *(share(column[claim]) for column in columns)]
        for claim, text in CLAIMS.items()
        if columns[0][claim]
    ]
    show("Claims in mixed labs", ["Claim", *map(str.capitalize, RESPONSES), "Campaigns"], rows)
    _show_by_feature(mixed, FEATURES)


def report_flexible(seeds: Sequence[int]) -> None:
    """Audit a lab that leaves factors out or shares steps for each seed."""
    labs = in_parallel(audit, map(flexible_design, seeds), "Audit")
    counts = tally(labs)
    rows = [[text, share(counts[claim])] for claim, text in CLAIMS.items() if counts[claim]]
    show("Claims in flexible labs", ["Claim", "Right"], rows)
    _show_by_feature(labs, mixed_flexible.FEATURES)


def _show_by_feature(labs: Sequence[Audited], all_features: Sequence[str]) -> None:
    claims = [claim for claim in CLAIMS if claim in tally(labs)]

    def row(features: Sequence[str]) -> list[str]:
        chosen = [lab for lab in labs if lab.design.features >= set(features)]
        counts = tally(chosen)
        rates = [f"{np.mean(counts[claim]):.0%}" if counts[claim] else "" for claim in claims]
        return [" + ".join(features), str(len(chosen)), *rates]

    show("By feature", ["Labs with", "Labs", *claims], [row([feature]) for feature in all_features])
    show("By pair of features", ["Labs with", "Labs", *claims], map(row, combinations(all_features, 2)))
