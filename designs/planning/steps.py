"""How an order says that a factor is left out, or is added together with another.

An order has one entry for each factor. In a plain order, the entries are the factors' indices. Where a problem allows
more, an entry is `factor + size * mark`, and the mark says whether the factor starts a step, joins the step before it,
or is left out. The factors of a step ascend, and those that are left out come last and ascend too. So two orders are
equal exactly if they are physically the same, and code that only stores or compares orders need not know of marks.
"""

from collections.abc import Sequence

OWN_STEP, JOINS, LEFT_OUT = range(3)


def order_from_steps(steps: Sequence[Sequence[int]], size: int) -> tuple[int, ...]:
    """Return the order that adds these groups of factors in turn, and leaves out the rest of the `size` factors."""
    entries = []
    for step in steps:
        first, *others = sorted(step)
        entries += [first, *(factor + size * JOINS for factor in others)]
    used = {entry % size for entry in entries}
    return (*entries, *(factor + size * LEFT_OUT for factor in range(size) if factor not in used))


def steps_of(order: Sequence[int], size: int) -> list[list[int]]:
    """Return the factors that an order adds in each of its steps."""
    steps: list[list[int]] = []
    for entry in order[:size]:
        mark, factor = divmod(entry, size)
        if mark == OWN_STEP:
            steps.append([factor])
        elif mark == JOINS:
            steps[-1].append(factor)
    return steps


def left_out_of(order: Sequence[int], size: int) -> set[int]:
    """Return the factors that an order marks as left out."""
    return {entry % size for entry in order[:size] if entry // size == LEFT_OUT}
