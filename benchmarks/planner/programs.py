"""Real programs, run live for each order that a method asks for. Their inputs are made from the seed."""

import sqlite3
import sysconfig
import zlib
from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import splu

from benchmarks.planner.driver import Measure
from benchmarks.planner.peers import methods
from benchmarks.planner.tables import in_parallel, mean_and_error, show
from designs.planning import Order
from designs.planning.arrays import as_tuples
from designs.planning.space.moves import moves

SIZE = 9
RUNS = 5 * SIZE
INSTANCES = 2
"""Of each program. The seeds then vary only the methods' own choices."""
REFERENCE_SAMPLE = 300
REFERENCE_CLIMBS = 3


def zlib_stream(rng: np.random.Generator) -> Measure:
    """Bytes of one compressed stream that holds the starts of nine modules of Python's standard library."""
    modules = sorted(
        path for path in Path(sysconfig.get_path("stdlib")).glob("*.py") if path.stat().st_size > 8000
    )
    files = [modules[index].read_bytes()[:8000] for index in rng.choice(len(modules), SIZE, replace=False)]
    return lambda order: len(zlib.compress(b"".join(files[index] for index in order)))


def sparse_factor(rng: np.random.Generator) -> Measure:
    """Non-zeros in SuperLU's factors of a Laplacian on a grid, whose subdomains are eliminated in this order."""
    side = 24
    line = sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    matrix = sparse.csc_array(sparse.kronsum(line, line))
    points = np.array(list(product(range(side), repeat=2)))
    domains = np.linalg.norm(points[:, None] - rng.uniform(0, side, (SIZE, 2)), axis=2).argmin(axis=1)

    def measure(order: Order) -> float:
        nodes = np.argsort(np.argsort(order)[domains], kind="stable")
        factors = splu(sparse.csc_array(matrix[nodes][:, nodes]), permc_spec="NATURAL", diag_pivot_thresh=0)
        return float(factors.L.nnz)

    return measure


def sqlite_join(rng: np.random.Generator) -> Measure:
    """The logarithm of the steps that SQLite's virtual machine takes to join a tree of tables in this order."""
    database = sqlite3.connect(":memory:")
    rows, conditions = rng.integers(3, 14, SIZE).tolist(), []
    for table, count in enumerate(rows):
        parent = int(rng.integers(max(1, table)))
        database.execute(f"CREATE TABLE t{table} (id INTEGER PRIMARY KEY, parent INTEGER, value REAL)")
        content = zip(
            rng.integers(1, rows[parent] + 1, count).tolist(), rng.random(count).tolist(), strict=True
        )
        database.executemany(f"INSERT INTO t{table} (parent, value) VALUES (?, ?)", content)
        conditions += [f"t{table}.value < {rng.uniform(0.6, 1):.2f}"]
        conditions += [f"t{table}.parent = t{parent}.id"] if table else []

    def measure(order: Order) -> float:
        tens = []
        database.set_progress_handler(lambda: tens.append(1), 10)
        # SQLite keeps the order of a CROSS JOIN. A statement that it has cached would go on counting.
        tables = " CROSS JOIN ".join(f"t{table}" for table in order)
        database.execute(
            f"SELECT count(*) FROM {tables} WHERE {' AND '.join(conditions)} -- {rng.random()}"
        ).fetchall()
        return float(np.log(10 * len(tens) + 5))

    return measure


def trotter_product(rng: np.random.Generator) -> Measure:
    """The spectral norm of the error of one Trotter step, for nine terms on a chain of four spins."""
    paulis = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])

    def term() -> np.ndarray:
        spins, first = [np.eye(2)] * 4, int(rng.integers(3))
        spins[first : first + 2] = paulis[rng.integers(3, size=2)]
        return np.asarray(rng.uniform(0.3, 1.5) * reduce(np.kron, spins))

    terms = [term() for _ in range(SIZE)]
    exact, steps = expm(-0.3j * sum(terms)), [expm(-0.3j * one) for one in terms]
    return lambda order: float(
        np.linalg.norm(reduce(np.matmul, (steps[index] for index in order)) - exact, 2)
    )


PROGRAMS = {
    program.__name__: program for program in (zlib_stream, sparse_factor, sqlite_join, trotter_product)
}


@cache
def _lab(program: str, instance: int) -> Measure:
    return cache(PROGRAMS[program](np.random.default_rng([instance, *program.encode()])))


def _reference(problem: tuple[str, int]) -> tuple[float, float]:
    """Return the mean response of random orders, and the best that local search finds from the best of those."""
    measure = _lab(*problem)
    orders = as_tuples(
        np.random.default_rng(0).permuted(np.tile(np.arange(SIZE), (REFERENCE_SAMPLE, 1)), axis=1)
    )
    ends = []
    for order in sorted(orders, key=measure)[:REFERENCE_CLIMBS]:
        while measure(better := min(as_tuples(np.array(order)[moves(SIZE)]), key=measure)) < measure(order):
            order = better
        ends.append(measure(order))
    return float(np.mean([measure(order) for order in orders])), min(ends)


def _found(trial: tuple[str, tuple[str, int], int]) -> float:
    method, problem, seed = trial
    *_, order = methods()[method](SIZE, RUNS, _lab(*problem), seed)
    assert order
    return _lab(*problem)(order)


def regret(seeds: Sequence[int]) -> None:
    """The optimum is not known, so the best response that any search found stands in for it."""
    problems = list(product(PROGRAMS, range(INSTANCES)))
    means, bests = np.array(in_parallel(_reference, problems, "Real programs, reference")).T
    found = np.reshape(
        in_parallel(_found, product(methods(), problems, seeds), "Real programs"),
        (-1, len(problems), len(seeds)),
    )
    bests = np.minimum(bests, found.min(axis=(0, 2)))
    regrets = ((found - bests[:, None]) / (means - bests)[:, None]).reshape(len(found), len(PROGRAMS), -1)
    rows = [
        [name, *(f"{mean:.3f}" for mean in regrets[:, row].mean(axis=1))] for row, name in enumerate(PROGRAMS)
    ]
    rows.append(["All", *map(mean_and_error, regrets)])
    show(f"Real programs, {SIZE} items and {RUNS} runs", ["Program", *methods()], rows)
