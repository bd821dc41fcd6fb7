"""What `analyse` and `predict` answer: plain values that `dataclasses.asdict` turns into JSON.

Factors appear by name, and every number is finite and in the response's own unit.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from designs.planning.history import Estimate, OtherEstimate
from designs.planning.problem import Level

EffectKind = Literal["adjacency", "precedence", "position", "presence", "together"]
Steps = list[list[str]]
"""The names of the factors that go in at each step."""
Change = Literal["drop", "add", "replace", "premix", "separate"]
ChoiceVerdict = Literal["harms", "harmless", "open"]
RuleKind = Literal[
    "before", "directly_before", "next_to", "apart", "together", "another_step", "first", "last", "step"
]
Protected = Literal["main", "other", "failure"]
ALL_RULED_OUT = "Every allowed order is ruled out, so there is none left to run."
"""The warning that tells this end from the one where every order is measured. Both are `exhaustive`."""
OUT_OF_REACH = "The target is out of reach."
"""How the warning begins that no allowed recipe is likely to come near the target."""


@dataclass(frozen=True)
class Prediction:
    """What the model expects of one recipe, beside what its own runs measured."""

    order: list[str]
    estimate: float
    interval: tuple[float, float]
    """95% for the order's true response."""
    runs: int
    """How often it was measured."""
    observed: float | None
    variables: dict[str, Level] = field(default_factory=dict)
    others: dict[str, OtherEstimate] = field(default_factory=dict)
    chance_within_limits: float | None = None
    gain: Estimate | None = None
    """Its response minus the baseline's."""
    steps: Steps = field(default_factory=list)


@dataclass(frozen=True)
class Effect:
    kind: EffectKind
    text: str
    """For example "B before D adds 4.1 ± 0.9", where ± is one standard error."""
    estimate: float
    standard_error: float
    factors: list[str] = field(default_factory=list)
    """The factors concerned. A precedence names its pair the way round that the recommended order has it."""
    confounded_with: list[list[str]] = field(default_factory=list)
    """The other pairs that the runs only ever turned round together with this one. The estimate is for all of them."""


@dataclass(frozen=True)
class EffectMap:
    """A table for a heat map: each row is a factor, each column a factor or a position."""

    kind: EffectKind
    caption: str
    rows: list[str]
    columns: list[str]
    values: list[list[float | None]]


@dataclass(frozen=True)
class Reading:
    """One response beside what the model predicts for it without seeing it."""

    index: int
    """Its place in `History.measured`."""
    order: list[str]
    observed: float
    predicted: float
    suspect: bool
    """Whether it looks like a typo."""
    censored: Literal["below", "above"] | None = None
    steps: Steps = field(default_factory=list)


@dataclass(frozen=True)
class Shift:
    """What a block, or the passing of time, adds to a response. Estimates are free of it."""

    kind: Literal["block", "drift"]
    block: str | None
    text: str
    """For example "Tuesday reads 8 ± 2 higher than Monday; allowed for."."""
    estimate: float
    standard_error: float


@dataclass(frozen=True)
class Coefficient:
    term: str
    estimate: float
    standard_error: float


@dataclass(frozen=True)
class ClassicalFit:
    model: Literal["adjacency", "adjacency_unsigned", "pwod", "pwo", "position"]
    title: str
    reason: str | None = None
    """Why the data cannot support this model, or None when it is fitted."""
    coefficients: list[Coefficient] = field(default_factory=list)
    r_squared: float | None = None
    residual_sd: float | None = None
    degrees_of_freedom: int | None = None


@dataclass(frozen=True)
class Lesson:
    """Whether an earlier experiment proved relevant."""

    source: int
    """Its place in `History.earlier`."""
    runs: int
    verdict: Literal["open", "relevant", "unrelated"]
    correlation: float | None
    text: str
    """It does not name the experiment, which the reader may have no right to know."""


@dataclass(frozen=True)
class Reason:
    """What it costs to break one rule of the protocol, with the variables as recommended."""

    protects: Protected
    """The main response, an other response's limit, or the run itself against failing."""
    response: str | None
    """The name of that other response."""
    estimate: float
    """By how much that response gets worse, in its unit. For `failure`, by how much the chance of failing rises."""
    interval: tuple[float, float]
    """The 95% interval of the estimate."""
    is_doubtful: bool = False
    """Whether the true cost may well be less than half of the estimate, so that a direct test is worth a run."""
    test_order: list[str] | None = None
    """The allowed order nearest to the recommended one that breaks the rule, if one is a single move away."""
    test_steps: Steps | None = None
    """The steps of `test_order`."""


@dataclass(frozen=True)
class Choice:
    """What the runs say of one choice in the recommended recipe: to use a factor, or to keep two steps apart."""

    change: Change
    """The change to the recommended recipe that is judged. `replace` stands in where the number of factors is fixed."""
    factors: list[str]
    """Those that the change concerns. For `replace`, the factor that goes and then the best one to take its place."""
    verdict: ChoiceVerdict
    """`harms` means that the choice earns its place, and `harmless` that the change costs little or nothing."""
    text: str
    """For example "Tween earns its place: leaving it out costs 4.1 (95% range: 2.0 to 6.2)."."""
    estimate: float
    """By how much the change makes the main response worse."""
    interval: tuple[float, float]
    steps: Steps
    """The recipe after the change."""


@dataclass(frozen=True)
class RuleTerms:
    """One rule of the protocol, for programs. "Tween before Oil" is `before`, with the factors Tween and Oil."""

    kind: RuleKind
    factors: list[str]


@dataclass(frozen=True)
class Protocol:
    """What to keep of the recommended order, and what is free."""

    text: str
    """For example "Tween before Oil matters; the rest can go in any order."."""
    rules: list[str]
    """Such as "Tween before Oil"."""
    free: list[str]
    """The factors that are shown to be free to go anywhere that the constraints allow."""
    undecided: list[str]
    """The factors of which the runs cannot say yet whether their place matters."""
    reasons: list[Reason] = field(default_factory=list)
    """One for each of `rules`."""
    fixed: list[str] = field(default_factory=list)
    """The factors in no rule that the constraints hold in place."""
    terms: list[RuleTerms] = field(default_factory=list)
    """One for each of `rules`."""


@dataclass(frozen=True)
class Curve:
    """The response along one variable, with all else as in the recommended recipe."""

    variable: str
    values: list[Level]
    estimates: list[float]
    intervals: list[tuple[float, float]]


@dataclass(frozen=True)
class OtherFindings:
    """What the runs show of one of the other responses."""

    effects: list[Effect]
    curves: list[Curve]


@dataclass(frozen=True)
class TradePoint:
    index: int
    """The run's place in `History.measured`."""
    value: float
    other: float
    unbeaten: bool
    """Whether no other run is better on both. Without a limit, the other response has no better, and none is."""


@dataclass(frozen=True)
class TradeOff:
    """The main response against another one, as measured."""

    name: str
    points: list[TradePoint]


@dataclass(frozen=True)
class Analysis:
    """What the runs so far show: the verdict, the best recipes, the effects, and how well the model fits."""

    verdict: Literal["too_little_data", "no_effect", "effect"]
    summary: str
    """The verdict in one or two plain sentences."""
    best_orders: list[Prediction] = field(default_factory=list)
    chance_better: float | None = None
    tolerance: float | None = None
    effect_kind: EffectKind | None = None
    effect_shares: dict[str, float] = field(default_factory=dict)
    """How much of the explained variation each kind of effect accounts for."""
    effects: list[Effect] = field(default_factory=list)
    effect_map: EffectMap | None = None
    noise_sd: float | None = None
    loo_r_squared: float | None = None
    readings: list[Reading] = field(default_factory=list)
    classical_fits: list[ClassicalFit] = field(default_factory=list)
    d_efficiency: float | None = None
    """For `fixed_design`: that of the measured and pending runs, from 0 to 1."""
    warnings: list[str] = field(default_factory=list)
    fit: dict[str, Any] | None = None
    """The fitted hyperparameters. Hand them to `predict` to spare it the fit."""
    shifts: list[Shift] = field(default_factory=list)
    lessons: list[Lesson] = field(default_factory=list)
    protocol: Protocol | None = None
    curves: list[Curve] = field(default_factory=list)
    trade_offs: list[TradeOff] = field(default_factory=list)
    headroom: float | None = None
    """A 90% upper bound on how much better than the recommended recipe the best allowed one is."""
    others: dict[str, OtherFindings] = field(default_factory=dict)
    """By name, for each other response that has a model."""
    noise_at: float | None = None
    """The response at which `noise_sd` applies, if the noise changes with the response. Otherwise None."""
    choices: list[Choice] = field(default_factory=list)
    """Where factors may be left out or share a step: which earn their place, can be dropped, or may be premixed."""
