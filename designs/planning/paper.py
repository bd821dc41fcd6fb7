"""The models and counts of Zeng and Xie (2025), doi:10.12677/aam.2025.144179.

A design is a sequence of orders of the same factors. Any sortable labels will do: columns follow
the sorted labels, so the paper's 1..m and the planner's 0..m-1 give the same matrices.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from math import factorial

import numpy as np
from numpy.typing import NDArray

Design = Sequence[Sequence[int]]


def cycles(factors: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Yield the (k-1)!/2 loops through k >= 3 factors, in the sequence of the paper's Tables 4 and 5.

    >>> list(cycles([1, 2, 7, 8]))
    [(1, 2, 7, 8), (1, 2, 8, 7), (1, 7, 2, 8)]
    """
    if len(factors) < 3:
        raise ValueError("A loop needs at least three factors.")
    for rest in permutations(range(1, len(factors))):
        if rest[0] < rest[-1]:
            yield (factors[0], *(factors[place] for place in rest))


def pwod_array(design: Design) -> NDArray[np.int64]:
    """Return Table 1's pairwise order distances [order, pair]: for i < j, the position of j minus that of i.

    >>> pwod_array([(2, 1, 3)]).tolist()
    [[-1, 1, 2]]
    """
    if not len(design) or any(sorted(order) != sorted(set(design[0])) for order in design):
        raise ValueError("A design needs at least one order, and each must hold the same factors once.")
    positions = np.argsort(np.asarray(design), axis=1).astype(np.int64)
    first, second = np.triu_indices(positions.shape[1], k=1)
    return positions[:, second] - positions[:, first]


def adjacency_pairs(size: int, *, baseline: bool = True) -> list[tuple[int, int]]:
    """Return the pair of factors, counted from 0, behind each column of `adjacency_matrix` after the intercept.

    The baseline constraints (equation 3) drop every pair with the last factor, and the pair just before it.
    """
    if baseline:
        return list(combinations(range(size - 1), 2))[:-1]
    return list(combinations(range(size), 2))


def adjacency_matrix(
    design: Design, *, signed: bool = True, closed: bool = True, baseline: bool = True
) -> NDArray[np.int64]:
    """Return the model matrix of equation 1: an intercept, then a column for each of `adjacency_pairs`.

    An entry is +1 where j directly follows i, -1 where i directly follows j, and otherwise 0. Costs
    that are the same both ways need `signed=False`. The baseline constraints are derived for loops,
    so an open path (`closed=False`) needs `baseline=False`.

    >>> adjacency_matrix([(2, 1, 3, 4)]).tolist()
    [[1, -1, 1]]
    """
    if baseline and not closed:
        raise ValueError("The baseline constraints hold for loops only. Pass baseline=False for open paths.")
    distances = pwod_array(design)
    size = len(design[0])
    entries = np.where(np.abs(distances) == 1, distances, 0)
    if closed:
        entries -= np.where(np.abs(distances) == size - 1, np.sign(distances), 0)
    column = {pair: index for index, pair in enumerate(adjacency_pairs(size, baseline=False))}
    entries = entries[:, [column[pair] for pair in adjacency_pairs(size, baseline=baseline)]]
    return np.column_stack([np.ones(len(design), dtype=np.int64), entries if signed else np.abs(entries)])


def isomorphic(first: Design, second: Design, *, signed: bool = True) -> bool:
    """Say whether two designs of loops have the same model matrix but for the sequence of its rows (Lemma 1).

    With `signed=False`, a loop and its reverse count as the same.
    """
    one, other = (sorted(adjacency_matrix(design, signed=signed).tolist()) for design in (first, second))
    return one == other


def subset_run_count(size: int) -> int:
    """Count the subset runs for `size` factors without recursion: Theorem 2 when even, Theorem 3 when odd.

    >>> subset_run_count(10), subset_run_count(11)
    (15, 24)
    """
    if size < 7:
        raise ValueError("The theorems need three factors on each side, so at least seven in all.")
    half = size // 2
    return factorial(half - 1) if size % 2 else factorial(half - 2) * half // 2
