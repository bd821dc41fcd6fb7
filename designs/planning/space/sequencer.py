"""Builds orders that keep the constraints, by depth-first search.

Factors tied by `next` move as one block. Sets of blocks are bit masks. With `apart` the question is
as hard as finding a Hamiltonian path, so every search has a limit on its steps.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import Random

from designs.planning.problem import Constraint, Order, Shape


class StepLimitReached(Exception):
    """The search used its steps without reaching an answer."""


class Sequencer:
    """A search for the orders of `size` factors that keep these constraints."""

    def __init__(self, size: int, shape: Shape, constraints: Sequence[Constraint]) -> None:
        self._loop = shape == "cycle"
        self._blocks = _join_into_blocks(size, constraints)
        self._everything = (1 << len(self._blocks)) - 1
        self._earlier = [0] * len(self._blocks)
        self._clashes = [0] * len(self._blocks)
        """For each block, those that may not directly follow it."""
        self._is_impossible = (
            not self._blocks or not self._add_constraints(constraints) or not self._close_transitively()
        )
        if not self._is_impossible:
            self._find_neighbours()

    def example(self) -> Order | None:
        """Return one order that keeps the constraints, or None if there is none. May raise `StepLimitReached`."""
        for attempt in range(6):
            with suppress(StepLimitReached):
                return next(self.orders(500, Random(attempt), hardest_first=True), None)
        return next(self.orders(15_000, hardest_first=True), None)

    def clearly_impossible(self) -> bool:
        """Say whether a short search proves that no order keeps the constraints."""
        try:
            return next(self.orders(20_000 // (len(self._blocks) + 1) ** 2 + 2), None) is None
        except StepLimitReached:
            return False

    def orders(
        self, max_steps: int, shuffler: Random | None = None, *, hardest_first: bool = False
    ) -> Iterator[Order]:
        """Yield every order that keeps the constraints. Raises `StepLimitReached` after `max_steps` steps."""
        dead_ends: set[tuple[int, int, int]] = set()

        def extend(path: list[int], left: int) -> Iterator[Order]:
            nonlocal max_steps
            if not left:
                if not (self._loop and self._clashes[path[-1]] >> path[0] & 1):
                    yield tuple(factor for block in path for factor in self._blocks[block])
                return
            state = (left, path[-1], path[0] if self._loop else 0) if path else (left, -1, -1)
            if state in dead_ends:
                return
            if (max_steps := max_steps - 1) < 0:
                raise StepLimitReached
            options = self._options(path, left)
            if shuffler:
                shuffler.shuffle(options)
            if hardest_first:
                options.sort(key=lambda block: (self._after[block] & left).bit_count())
            dead = True
            for block in options:
                for order in extend([*path, block], left ^ 1 << block):
                    dead = False
                    yield order
            if dead:
                dead_ends.add(state)

        return iter(()) if self._is_impossible else extend([], self._everything)

    def _options(self, path: list[int], left: int) -> list[int]:
        """Return the blocks that can come next, or none if the blocks `left` can no longer all be placed."""
        blocks = _members(left)
        stranded = [block for block in blocks if not self._before[block] & left]
        if len(stranded) > 1 or sum(not self._after[block] & left for block in blocks) > 1:
            return []
        reachable = self._after[path[-1]] if path else left
        return [b for b in stranded or blocks if reachable >> b & 1 and not self._earlier[b] & left]

    def _add_constraints(self, constraints: Sequence[Constraint]) -> bool:
        """Restate the constraints as relations between blocks. Return False if one fails inside a block."""
        home = {f: (b, place) for b, block in enumerate(self._blocks) for place, f in enumerate(block)}
        for constraint in constraints:
            (one, here), (other, there) = home[constraint.factors[0]], home[constraint.factors[-1]]
            at_end = here == len(self._blocks[one]) - 1
            match constraint.type:
                case "first" if here == 0:
                    for block in _members(self._everything ^ 1 << one):
                        self._earlier[block] |= 1 << one
                case "last" if at_end:
                    self._earlier[one] |= self._everything ^ 1 << one
                case "before" if one != other:
                    self._earlier[other] |= 1 << one
                case "before" if here < there:
                    pass
                case "apart" if one != other or abs(here - there) > 1:
                    self._keep_apart(one, here, other, there)
                case "next":
                    pass
                case _:
                    return False
        return True

    def _keep_apart(self, one: int, here: int, other: int, there: int) -> None:
        """Keep the factor at `here` in block `one` from touching the factor at `there` in block `other`."""
        if here == len(self._blocks[one]) - 1 and there == 0:
            self._clashes[one] |= 1 << other
        if there == len(self._blocks[other]) - 1 and here == 0:
            self._clashes[other] |= 1 << one

    def _close_transitively(self) -> bool:
        """Add what follows from A before B and B before C. False if a block must precede itself."""
        for middle in range(len(self._blocks)):
            for block, earlier in enumerate(self._earlier):
                if earlier >> middle & 1:
                    self._earlier[block] |= self._earlier[middle]
        return not any(earlier >> block & 1 for block, earlier in enumerate(self._earlier))

    def _find_neighbours(self) -> None:
        """Work out which blocks can stand directly after, and directly before, each block."""
        blocks = range(len(self._blocks))
        later = [sum(1 << b for b in blocks if self._earlier[b] >> a & 1) for a in blocks]
        self._after = [0] * len(blocks)
        self._before = [0] * len(blocks)
        for one in blocks:
            for other in _members(self._everything & ~(1 << one | self._earlier[one] | self._clashes[one])):
                if not later[one] & self._earlier[other]:
                    self._after[one] |= 1 << other
                    self._before[other] |= 1 << one


def _join_into_blocks(size: int, constraints: Sequence[Constraint]) -> list[Order]:
    """Join the factors into blocks by `next`. Return no blocks if those constraints fork or run in a circle."""
    links = {constraint.factors for constraint in constraints if constraint.type == "next"}
    follower = {link[0]: link[1] for link in links}
    followers = set(follower.values())
    if len(followers) < len(links):
        return []
    blocks = [[factor] for factor in range(size) if factor not in followers]
    for block in blocks:
        while block[-1] in follower:
            block.append(follower[block[-1]])
    return [tuple(block) for block in blocks] if sum(map(len, blocks)) == size else []


def _members(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
