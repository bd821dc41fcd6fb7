"""The effects of order in plain words, from a model with only the three classical kinds."""

from dataclasses import dataclass
from math import floor, log10

import numpy as np

from designs.planning.arrays import Floats, generator
from designs.planning.model.fitting import learn
from designs.planning.model.observations import Observations
from designs.planning.report import Effect, EffectKind, EffectMap
from designs.planning.space.tables import AHEAD, PLACE, STEP

KINDS: dict[EffectKind, int] = {"adjacency": STEP, "precedence": AHEAD, "position": PLACE}
CAPTIONS: dict[EffectKind, str] = {
    "adjacency": "What it adds when the column's factor directly follows the row's, against an average step.",
    "precedence": "What it adds when the row's factor comes before the column's, against the other way round.",
    "position": "What it adds when the row's factor is at that position, against anywhere else.",
}
DRAWS = 400
MAX_EFFECTS = 10


@dataclass(frozen=True)
class Explanation:
    kind: EffectKind
    shares: dict[str, float]
    effects: list[Effect]
    map: EffectMap


def explain(readings: Observations) -> Explanation:
    problem = readings.problem
    model = learn(readings, plain=True)
    weights = dict(zip(model.kernel.names, model.weights.mean(axis=0).tolist(), strict=True))
    amounts = {
        kind: 1e-9 + sum(weights[term.name] for term in model.kernel.terms if term.table == table)
        for kind, table in KINDS.items()
    }
    shares = {kind: amount / sum(amounts.values()) for kind, amount in amounts.items()}
    main = max(shares, key=shares.__getitem__)
    both_ways = weights.get("neighbours", 0) > 4 * weights["steps"]

    draws = model.effect_draws(generator(problem.seed, 4), DRAWS // len(model.weights))
    draws *= model.transform.span * model.transform.spread
    names = [factor.name for factor in problem.factors]
    tables = {
        kind: _contrasts(kind, draws[:, table], problem.shape == "cycle")
        for kind, table in KINDS.items()
        if kind == main or shares[kind] > 0.15
    }
    effects = [e for kind, table in tables.items() for e in _worded(kind, table, names, both_ways)]
    effects.sort(key=lambda effect: -abs(effect.estimate))
    clear = [effect for effect in effects if abs(effect.estimate) > 2 * effect.standard_error]
    return Explanation(
        main,
        {str(kind): round(share, 4) for kind, share in shares.items()},
        clear[:MAX_EFFECTS] or effects[:3],
        _map(main, tables[main].mean(axis=0), names),
    )


def _contrasts(kind: EffectKind, draws: Floats, loop: bool) -> Floats:
    """The draws without what every order has in common, which no data could show."""
    size = draws.shape[1]
    if kind == "precedence":
        # An effect counts once from each of its two cells, and turning the pair round changes its sign.
        return 4 * draws * (1 - 2 / size if loop else 1)
    cells = np.ones((size, size)) - np.eye(size) * (kind == "adjacency")
    if kind == "adjacency" and not loop:
        return np.asarray(draws - (draws * cells).sum(axis=(1, 2), keepdims=True) / cells.sum())
    draws = draws * cells
    for axis in (1, 2) * (1 if kind == "position" else 6):
        draws -= cells * draws.sum(axis=axis, keepdims=True) / cells[0].sum()
    # From "against the mean" to "against any other position", with the other factors making way.
    return draws * (size / (size - 1)) ** 2 if kind == "position" else draws


def _worded(kind: EffectKind, draws: Floats, names: list[str], both_ways: bool) -> list[Effect]:
    mirrored = kind == "adjacency" and both_ways
    if mirrored:
        draws = (draws + draws.transpose(0, 2, 1)) / 2
    estimates, errors = draws.mean(axis=0), draws.std(axis=0)
    effects = []
    for (a, b), estimate in np.ndenumerate(estimates):
        if kind == "position":
            subject = f"{names[a]} at position {b + 1}"
        elif kind == "precedence" and estimate > 0:
            subject = f"{names[a]} before {names[b]}"
        elif kind == "adjacency" and (a < b if mirrored else a != b):
            subject = (
                f"{names[a]} next to {names[b]}" if mirrored else f"{names[b]} directly after {names[a]}"
            )
        else:
            continue
        size, error = abs(float(estimate)), float(errors[a, b])
        text = f"{subject} {'adds' if estimate > 0 else 'takes off'} {_with_error(size, error)}"
        effects.append(Effect(kind, text, float(estimate), error))
    return effects


def _with_error(size: float, error: float) -> str:
    """Both to the last digit that the error leaves meaningful."""
    digits = -floor(log10(max(error / 3, size / 1e4, 1e-300)))
    if not -5 < digits < 7:
        return f"{size:.3g} ± {error:.1g}"
    return " ± ".join(f"{round(value, digits):.{max(digits, 0)}f}" for value in (size, error))


def _map(kind: EffectKind, table: Floats, names: list[str]) -> EffectMap:
    positions = kind == "position"
    values = [
        [value if positions or a != b else None for b, value in enumerate(row)]
        for a, row in enumerate(table.tolist())
    ]
    columns = [str(place + 1) for place in range(len(names))] if positions else names
    return EffectMap(kind, CAPTIONS[kind], names, columns, values)
