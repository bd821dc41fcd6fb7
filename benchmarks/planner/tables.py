"""Progress bars, work on every core, and Markdown tables."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

Item = TypeVar("Item")
Result = TypeVar("Result")


def progress(items: Iterable[Item], label: str) -> Iterable[Item]:
    return tqdm(list(items), desc=label, leave=False, mininterval=1)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], label: str) -> list[Result]:
    """Apply a module-level function to each item, in one process for each core."""
    items = list(items)
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(tqdm(pool.map(work, items), desc=label, total=len(items), leave=False, mininterval=1))


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(f"## {title}\n\n{table}\n", flush=True)


def mean_and_error(values: ArrayLike) -> str:
    return f"{np.mean(values):.3f} ± {np.std(values) / np.sqrt(np.size(values)):.3f}"


def share(hits: Sequence[bool]) -> str:
    return f"{sum(hits)} of {len(hits)} ({sum(hits) / len(hits):.0%})" if hits else "none"
