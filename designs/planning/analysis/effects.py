"""The effects of order in plain words, from a model with only the three classical kinds."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from designs.planning.analysis.wording import with_error
from designs.planning.arrays import Floats, Mask, generator, spaced
from designs.planning.history import History
from designs.planning.model.earlier import transfers
from designs.planning.model.kernel import plain_kernel
from designs.planning.model.learning import learn
from designs.planning.model.observations import Observations
from designs.planning.report import Effect, EffectKind, EffectMap
from designs.planning.space.tables import AHEAD, PLACE, STEP, tabulate_any

KINDS: dict[EffectKind, int] = {"adjacency": STEP, "precedence": AHEAD, "position": PLACE}
CAPTIONS: dict[EffectKind, str] = {
    "adjacency": "What it adds when the column's factor directly follows the row's, against an average step.",
    "precedence": "What it adds when the row's factor comes before the column's, against the other way round.",
    "position": "What it adds when the row's factor is at that position, against anywhere else.",
}
DRAWS = 400
MAX_EFFECTS = 10
MAX_ORDERS = 1000
CLEAR = 2.0
"""Standard errors from zero. More names fewer false effects, and fewer true ones."""


@dataclass(frozen=True)
class Explanation:
    kind: EffectKind
    shares: dict[str, float]
    effects: list[Effect]
    map: EffectMap


def explain(observations: Observations, history: History) -> Explanation:
    problem = observations.problem
    earlier = [term for transfer in transfers(problem, history) for term in transfer.terms()]
    model = learn(plain_kernel(problem, earlier), observations, plain=True)
    weights = dict(zip(model.kernel.names, model.draws.weights.mean(axis=0).tolist(), strict=True))
    amounts = {
        kind: 1e-9 + sum(weights[term.name] for term in model.kernel.terms if term.table == table)
        for kind, table in KINDS.items()
    }
    shares = {kind: amount / sum(amounts.values()) for kind, amount in amounts.items()}
    main = max(shares, key=shares.__getitem__)
    mutual, directed = (
        sum(w for name, w in weights.items() if name.startswith(start)) for start in ("neighbours", "steps")
    )
    standing_out = {
        term.table for term in model.kernel.terms if "standouts" in term.name and weights[term.name] > 0.01
    }

    draws = model.effect_draws(generator(problem.seed, 4), DRAWS // len(model.draws))
    draws *= model.transform.span * model.transform.spread
    if observations.pass_fail:
        draws *= _chance_per_probit(model.fitted())
    orders = list(dict.fromkeys(recipe[: problem.size] for recipe in observations.recipes))
    orders = [orders[row] for row in spaced(len(orders), MAX_ORDERS)]
    seen = tabulate_any(orders, problem.size, problem.shape).reshape(4, -1, problem.size, problem.size)
    names = [factor.name for factor in problem.factors]
    tables = {
        kind: _Table(
            kind,
            _contrasts(kind, draws[:, table], problem.shape == "cycle"),
            seen[table],
            names,
            mutual > 4 * directed,
        )
        for kind, table in KINDS.items()
        if kind == main or shares[kind] > 0.15 or table in standing_out
    }
    effects = [effect for table in tables.values() for effect in table.effects()]
    effects.sort(key=lambda effect: -abs(effect.estimate))
    clear = [effect for effect in effects if abs(effect.estimate) > CLEAR * effect.standard_error]
    shown = {str(kind): round(share, 4) for kind, share in shares.items()}
    return Explanation(main, shown, clear[:MAX_EFFECTS] or effects[:3], tables[main].map())


def _chance_per_probit(scores: Floats) -> float:
    """Averaged over the runs, as for the marginal effects of a probit regression."""
    return float(np.exp(-(scores**2) / 2).mean() / np.sqrt(2 * np.pi))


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


class _Table:
    """The effects of one kind, as draws of [a, b], and what the runs can tell of each."""

    def __init__(
        self, kind: EffectKind, draws: Floats, seen: Floats, names: list[str], both_ways: bool
    ) -> None:
        self.kind, self.names = kind, names
        self.mirrored = kind == "adjacency" and both_ways
        if self.mirrored:
            draws, seen = (draws + draws.transpose(0, 2, 1)) / 2, seen + seen.transpose(0, 2, 1)
        self.draws = draws
        varied: Mask = np.ptp(seen, axis=0) > 0
        twins = defaultdict(list)
        for a, b in np.argwhere(np.triu(varied) if self.mirrored else varied).tolist():
            # Every order has steps and positions that no other has, and their prior shares out what they add.
            twins[seen[:, a, b].tobytes() if kind == "precedence" else (a, b)].append((a, b))
        self.groups: list[list[tuple[int, int]]] = list(twins.values())
        """The cells that varied. Those of one group only ever varied together, so only their sum is known."""

    def effects(self) -> list[Effect]:
        found = []
        for cells in self.groups:
            draws = self.draws[:, *np.transpose(cells)].sum(axis=1)
            estimate, error = float(draws.mean()), float(draws.std())
            if self.kind == "precedence" and estimate <= 0:
                continue
            subject, *twins = (self._subject(a, b) for a, b in cells)
            if twins:
                subject += f" (in these runs always with {', '.join(twins[:3])}{', …' * (len(twins) > 3)})"
            text = f"{subject} {'adds' if estimate > 0 else 'takes off'} {with_error(abs(estimate), error)}"
            found.append(Effect(self.kind, text, estimate, error))
        return found

    def map(self) -> EffectMap:
        means, names = self.draws.mean(axis=0).tolist(), self.names
        known = {cells[0] for cells in self.groups if len(cells) == 1}
        known |= {(b, a) for a, b in known if self.mirrored}
        values = [
            [value if (a, b) in known else None for b, value in enumerate(row)] for a, row in enumerate(means)
        ]
        columns = [str(place + 1) for place in range(len(names))] if self.kind == "position" else names
        return EffectMap(self.kind, CAPTIONS[self.kind], names, columns, values)

    def _subject(self, a: int, b: int) -> str:
        one, other = self.names[a], self.names[b]
        if self.kind == "adjacency":
            return f"{one} next to {other}" if self.mirrored else f"{other} directly after {one}"
        return f"{one} at position {b + 1}" if self.kind == "position" else f"{one} before {other}"
