"""The effects of order on one response, in plain words and as a map."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from designs.planning.analysis.effect_tables import CLEAR, KINDS, fit_effect_tables
from designs.planning.analysis.wording import with_error
from designs.planning.arrays import Floats, Mask, Recipes, orders_of, spaced
from designs.planning.model.posterior import Posterior
from designs.planning.report import Effect, EffectKind, EffectMap
from designs.planning.space.tables import AHEAD, tabulate, tabulate_any

CAPTIONS: dict[EffectKind, str] = {
    "adjacency": "What it adds when the column's factor directly follows the row's, against an average step.",
    "precedence": "What it adds when the row's factor comes before the column's, against the other way round.",
    "position": "What it adds when the row's factor is at that position, against anywhere else.",
}
MAX_EFFECTS = 10
MAX_ORDERS = 1000
NEGLIGIBLE = 0.01
"""An effect below this share of the largest is not listed, however precisely it is known."""
Cell = tuple[int, int]


@dataclass(frozen=True)
class Explanation:
    """The effects of order on one response. `kind` is the kind that accounts for most."""

    kind: EffectKind
    shares: dict[str, float]
    effects: list[Effect]
    """The clear ones, the largest first."""
    map: EffectMap | None


def explain(model: Posterior, recommended: Recipes) -> Explanation:
    """Describe the model's effects of order. A pair is named the way round that the `recommended` recipe has it."""
    problem, size = model.observations.problem, model.kernel.size
    fitted_tables = fit_effect_tables(model, recommended)
    orders = list(dict.fromkeys(recipe[:size] for recipe in model.observations.recipes))
    orders = [orders[row] for row in spaced(len(orders), MAX_ORDERS)]
    seen = tabulate_any(orders, size, problem.shape).reshape(4, -1, size, size)
    ahead = tabulate(orders_of(recommended[None], size), problem.shape)[AHEAD].reshape(size, size)
    # On a loop, neither of two opposite factors is ahead.
    as_recommended = (ahead > 0) | np.triu(ahead == 0, 1)
    names = [factor.name for factor in problem.factors]

    tables, effects = {}, []
    for kind, samples in fitted_tables.tables.items():
        if kind in (fitted_tables.kind, "precedence"):
            samples = _contrasts(kind, samples, problem.shape == "cycle")
        tables[kind] = _Table(kind, fitted_tables.in_response_unit(kind, samples), seen[KINDS[kind]], names)
        effects += tables[kind].effects(
            fitted_tables.fitted[kind] & (as_recommended | (kind != "precedence"))
        )
    shares = {str(kind): round(share, 4) for kind, share in fitted_tables.shares.items()}
    return Explanation(fitted_tables.kind, shares, largest_clear(effects), tables[fitted_tables.kind].map())


def largest_clear(effects: list[Effect]) -> list[Effect]:
    """Return the effects that are worth listing, the largest first."""
    clear = [effect for effect in effects if abs(effect.estimate) > CLEAR * effect.standard_error]
    clear.sort(key=lambda effect: -abs(effect.estimate))
    clear = [effect for effect in clear if abs(effect.estimate) >= NEGLIGIBLE * abs(clear[0].estimate)]
    return clear[:MAX_EFFECTS]


def _contrasts(kind: EffectKind, samples: Floats, loop: bool) -> Floats:
    """Return the samples without what every order has in common, which no data could show."""
    size = samples.shape[1]
    if kind == "precedence":
        # An effect counts once from each of its two cells, and turning the pair round changes its sign.
        return 2 * (samples - samples.transpose(0, 2, 1)) * (1 - 2 / size if loop else 1)
    cells = 1 - np.eye(size) if kind == "adjacency" else np.ones((size, size))
    if kind == "adjacency" and not loop:
        return np.asarray(samples - (samples * cells).sum(axis=(1, 2), keepdims=True) / cells.sum())
    samples = samples * cells
    # Centre the rows and the columns in turn. Without the diagonal, that takes a few rounds.
    for axis in (1, 2) * (1 if kind == "position" else 6):
        samples -= cells * samples.sum(axis=axis, keepdims=True) / cells[0].sum()
    # From "against the mean" to "against any other position", with the other factors making way.
    return samples * (size / (size - 1)) ** 2 if kind == "position" else samples


class _Table:
    """The effects of one kind, as samples of [a, b], and what the runs can tell of each."""

    def __init__(self, kind: EffectKind, samples: Floats, seen: Floats, names: list[str]) -> None:
        self.kind, self.names = kind, names
        self._arity = 1 if kind == "position" else 2
        turned = samples.transpose(0, 2, 1)
        self.mirrored = kind == "adjacency" and bool((samples + turned).std() > 3 * (samples - turned).std())
        """Whether a step adds about the same in both directions."""
        if self.mirrored:
            samples, seen = (samples + turned) / 2, seen + seen.transpose(0, 2, 1)
        self.samples = samples
        varied: Mask = np.ptp(seen, axis=0) > 0
        twins = defaultdict(list)
        for a, b in np.argwhere(np.triu(varied) if self.mirrored else varied).tolist():
            # Every order has steps and positions that no other has, and their prior shares out what they add.
            twins[seen[:, a, b].tobytes() if kind == "precedence" else (a, b)].append((a, b))
        self.groups: list[list[Cell]] = list(twins.values())
        """The cells that varied. Those of one group only ever varied together, so only their sum is known."""

    def effects(self, wanted: Mask) -> list[Effect]:
        """Return an effect for each group whose largest cell is wanted."""
        found, sizes = [], np.abs(self.samples.mean(axis=0))
        for group in self.groups:
            cells = sorted(group, key=lambda cell: -sizes[cell])
            if not wanted[cells[0]]:
                continue
            samples = self.samples[:, *np.transpose(cells)].sum(axis=1)
            estimate, error = float(samples.mean()), float(samples.std())
            subject, *twins = (self._subject(a, b) for a, b in cells)
            if twins:
                more = ", …" if len(twins) > 3 else ""
                subject += f" (in these runs always with {', '.join(twins[:3])}{more})"
            text = f"{subject} {'adds' if estimate > 0 else 'takes off'} {with_error(abs(estimate), error)}"
            factors, *confounded = ([self.names[one] for one in cell[: self._arity]] for cell in cells)
            found.append(Effect(self.kind, text, estimate, error, factors, confounded))
        return found

    def map(self) -> EffectMap:
        means, names = self.samples.mean(axis=0).tolist(), self.names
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
