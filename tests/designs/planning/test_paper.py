"""The paper's tables and theorems, against enumeration."""

import doctest
from collections import Counter
from itertools import combinations, permutations
from math import factorial

import numpy as np
import pytest

from designs.planning import (
    Factor,
    Problem,
    adjacency_matrix,
    adjacency_pairs,
    cycles,
    isomorphic,
    paper,
    pwod_array,
    subset_run_count,
)
from designs.planning.schedule import runs_by_stage
from tests.support.cities import TABLE_4, TABLE_5, cities, distance


def test_the_docstring_examples():
    outcome = doctest.testmod(paper)
    assert outcome.attempted and not outcome.failed


def test_table_1():
    table = [[1, 2, 1], [2, 1, -1], [-1, 1, 2], [-2, -1, 1], [1, -1, -2], [-1, -2, -1]]
    assert pwod_array(list(permutations((1, 2, 3)))).tolist() == table
    assert pwod_array([(2, 1, 3, 4)])[0, :3].tolist() == [-1, 1, 2]


@pytest.mark.parametrize(("side", "table"), [((3, 4, 6, 9, 10), TABLE_4), ((1, 2, 7, 8), TABLE_5)])
def test_tables_4_and_5(side, table):
    assert ["-".join(map(str, order)) for order in cycles(side)] == list(table)
    assert [distance(cities(text)) for text in table] == pytest.approx(list(table.values()), abs=0.021)


@pytest.mark.parametrize("size", range(3, 8))
def test_cycles_gives_each_loop_once(size):
    def edges(order):
        return frozenset(frozenset((order[place - 1], order[place])) for place in range(size))

    assert Counter(map(edges, cycles(range(size)))) == Counter(set(map(edges, permutations(range(size)))))


@pytest.mark.parametrize("m", range(4, 8))
def test_theorem_1(m):
    matrix = adjacency_matrix(list(permutations(range(m))))
    assert matrix.shape == (factorial(m), (m - 1) * (m - 2) // 2)
    assert np.linalg.matrix_rank(matrix) == matrix.shape[1]
    columns = dict(zip(adjacency_pairs(m), matrix.T[1:].tolist(), strict=True))

    ones = m * factorial(m - 2)
    for column in columns.values():
        assert Counter(column) == {1: ones, -1: ones, 0: (m - 3) * ones}

    unit = m * factorial(m - 3)
    for one, other in combinations(columns, 2):
        counts = Counter(zip(columns[one], columns[other], strict=True))
        shared = bool(set(one) & set(other))
        assert counts[0, 0] == unit * ((m - 4) * (m - 3) if shared else m * m - 7 * m + 14)
        for pattern in ((0, 1), (1, 0), (0, -1), (-1, 0)):
            assert counts[pattern] == unit * (m - 3 if shared else m - 4)
        assert [count for pattern, count in counts.items() if all(pattern)] == [unit] * (2 if shared else 4)


@pytest.mark.parametrize("size", range(7, 16))
def test_theorems_2_and_3(size):
    stages = runs_by_stage(Problem(tuple(Factor(str(index)) for index in range(size)), max_side=7))
    assert stages["left"] + stages["right"] == subset_run_count(size)


def test_lemma_1():
    first, second = [(2, 1, 3, 4), (2, 1, 4, 3), (3, 1, 4, 2)], [(3, 2, 1, 4), (2, 3, 1, 4), (1, 3, 4, 2)]
    assert isomorphic(first, second)
    assert not isomorphic(first[:1], [first[0][::-1]])
    assert isomorphic(first[:1], [first[0][::-1]], signed=False)
    assert not isomorphic(first, [*first[:2], first[0]])


def test_an_open_path_has_no_closing_step():
    assert adjacency_matrix([(0, 1, 2)], baseline=False).tolist() == [[1, 1, -1, 1]]
    assert adjacency_matrix([(0, 1, 2)], baseline=False, closed=False).tolist() == [[1, 1, 0, 1]]
    with pytest.raises(ValueError, match="loops only"):
        adjacency_matrix([(0, 1, 2)], closed=False)


@pytest.mark.parametrize("design", [[], [(1, 1, 2)], [(1, 2, 3), (1, 2, 4)]])
def test_a_design_must_hold_orders_of_the_same_factors(design):
    with pytest.raises(ValueError, match="same factors"):
        pwod_array(design)
