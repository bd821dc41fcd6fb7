"""Writing and reading an order in one cell.

Names may hold the very signs that separate them, so the text is matched against the names, and not split.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain

from designs import planning
from designs.models import Experiment
from designs.planning.names import Written, name_key
from designs.planning.steps import steps_of
from designs.steps import as_steps, flat, step_sizes
from runs.files.errors import quoted

_SIGNS = (r"[-=–—]{0,2}>{1,2}|[→⇒⟶➔➜➝➞➡⇨›»]\ufe0f?", "[,、]", ";", "[-‐‑–—−]{1,2}", r"\|", "/", "_", "then")
_SEPARATORS = [re.compile(signs) for signs in _SIGNS]
_PLUS = re.compile(r"\+")
"""It joins the factors of one step where the experiment has `together`, and elsewhere separates steps."""
_NEEDS_QUOTES = re.compile(f"^['“‘]|\"|{_SIGNS[0]}")
_SPACE = None
_NOTHING = re.compile("")
_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’"}
_MAX_LENGTH = 20_000
_MAX_STEPS = 2000
"""The search stops here, since names such as a, a-a and a-a-a allow more readings than could ever be tried."""

_Steps = tuple[tuple[int, ...], ...]
"""The factors of each step."""
_Path = tuple[re.Pattern[str] | None, int, _Steps]
"""A separator, how far the text is read with it, and the steps so far. The next name goes into the last of them."""


def write_steps(order: Written, factors: Iterable[str] = ()) -> str:
    """Write steps like `A > B + C > D`. The names are quoted if any of them, or any of `factors`, needs that."""
    steps, keys = as_steps(order), [name_key(name) for name in (*flat(order), *factors)]
    # A plus at the end of a name, as in NAD+, cannot be taken for the one that joins two names.
    is_plus_unclear = step_sizes(steps) and any("+" in key[:-1] for key in keys)
    if is_plus_unclear or any(map(_NEEDS_QUOTES.search, keys)):
        steps = [['"' + re.sub('["＂]', r"\g<0>\g<0>", name) + '"' for name in step] for step in steps]
    return " > ".join(map(" + ".join, steps))


class UnknownNames(ValueError):
    def __init__(self, names: Sequence[str], factors: Sequence[str]) -> None:
        super().__init__(f"{quoted(names[0])} is not a factor. The factors are: {', '.join(factors)}.")
        self.names = list(names)


class OrderReader:
    """Reads the many spellings of an order of one experiment's factors."""

    def __init__(self, problem: planning.Problem, aliases: Mapping[str, str] | None = None) -> None:
        """`aliases` holds further names for the factors."""
        self.problem = problem
        self.is_cycle = problem.shape == "cycle"
        self.names = [factor.name for factor in problem.factors]
        self.index_of = {name_key(name): index for index, name in enumerate(self.names)}
        for alias, name in (aliases or {}).items():
            self.index_of.setdefault(name_key(alias), self.index_of[name_key(name)])
        # A file spells the same few names, and often the same orders, thousands of times.
        self.factor = lru_cache(maxsize=1024)(self._factor)
        self.read = lru_cache(maxsize=1024)(self._read)
        self._are_names_plain = not any(map(_NEEDS_QUOTES.search, self.index_of))
        self.lengths = sorted({len(key) for key in self.index_of})
        self.separators: list[re.Pattern[str] | None] = list(_SEPARATORS)
        is_plus_a_name = problem.is_flexible and "+" in self.index_of
        if not (is_plus_a_name or any(_SEPARATORS[0].fullmatch(key) for key in self.index_of)):
            self.separators.append(_SPACE)
        if self._has_one_letter_names():
            self.separators.append(_NOTHING)

    def _has_one_letter_names(self) -> bool:
        factors = {index for key, index in self.index_of.items() if len(key) == 1 and key.isalnum()}
        return len(factors) == self.problem.size

    @classmethod
    def of(cls, experiment: Experiment, aliases: Mapping[str, str]) -> "OrderReader":
        """Return a reader for the experiment's orders, which knows the factors' former names too."""
        problem = experiment.problem()
        if experiment.takes_partial_orders:
            problem = replace(problem, strategy="pivot_partition")
        return cls(problem, {**experiment.former_names, **aliases})

    def _read(self, text: str, has_shared_step: bool = False) -> planning.Order:
        """Return the order that the text spells. Raises `ValueError` unless that is exactly one usable order.

        With `has_shared_step`, a plus joins factors even if the experiment does not have `together`.
        """
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"{quoted(text)} is too long to be an order.")
        plus_joins = has_shared_step or bool(self.problem.together)
        if steps := self._as_usually_spelt(text, plus_joins):
            return self.checked(steps)
        for spelling in _spellings(text):
            search = _Search(self, spelling, plus_joins)
            if found := search.readings(stray_spaces=False) or search.readings(stray_spaces=True):
                if len(found) > 1:
                    raise ValueError(
                        f"{quoted(text)} can be read as more than one order. Put each name in quotation marks."
                    )
                return self.checked(found.pop())
        # No reading fits. A plain split finds the name to blame.
        is_one_step = plus_joins and " + " in text and not re.search("|".join(_SIGNS[:3]), text)
        self.from_names([text] if is_one_step else split_plainly(text, len(self.names)))
        raise ValueError(f"{quoted(text)} is not an order. Write it like {write_steps(self.names[:3])}.")

    def _as_usually_spelt(self, text: str, plus_joins: bool) -> _Steps:
        """Return the steps of a text that is spelt as we write it, which needs no search. Otherwise return none."""
        parts = text.split(" > ")
        if not self._are_names_plain or len(parts) != text.count(">") + 1:
            return ()
        if len(parts) == 1 and not self.problem.is_flexible:
            return ()
        names = [part.split(" + ") if plus_joins and self.factor(part) is None else [part] for part in parts]
        steps = tuple(tuple(index for index in map(self.factor, step) if index is not None) for step in names)
        return steps if len(set(chain(*steps))) == sum(map(len, names)) else ()

    def from_names(self, names: Sequence[str]) -> planning.Order:
        """Return the order with these steps, each given by name. Raises `UnknownNames` or another `ValueError`."""
        steps = [self.step_names(name) for name in names]
        if unknown := [name for name in chain(*steps) if self.factor(name) is None]:
            raise UnknownNames(unknown, self.names)
        return self.checked(
            [[index for index in map(self.factor, step) if index is not None] for step in steps]
        )

    def step_names(self, text: str) -> list[str]:
        """Return the names in the text of one step: several if a plus joins them, and otherwise the text itself."""
        if not self.problem.together or self.factor(text) is not None:
            return [text]
        # A plus after a space joins. One straight after a name may belong to it, as in NAD+.
        spaced = re.split(r"\s+\+\s*", text)
        return spaced if len(spaced) > 1 else [name.strip() for name in re.split(r"\+(?=\s*[^\s+])", text)]

    def used(self, order: planning.Order) -> list[int]:
        """Return the factors that an order uses, the first added first."""
        return list(chain(*steps_of(order, self.problem.size)))

    def _factor(self, name: str) -> int | None:
        key = name_key(name[:300])
        return self.index_of.get(key, self.index_of.get(key.removeprefix("'")))

    def checked(self, steps: Sequence[Sequence[int]]) -> planning.Order:
        """Return the order of these steps, without a loop's closing one. Raises `ValueError` if it is unusable."""
        if self.is_cycle and len(steps) > 2 and steps[0] == steps[-1]:
            steps = steps[:-1]
        order = tuple(chain(*steps))
        if len(set(order)) == len(order) == len(steps) == self.problem.size:
            return order
        return planning.parse_order(self.problem, [[self.names[index] for index in step] for step in steps])


def split_plainly(text: str, size: int) -> list[str]:
    """Split what may be an order of `size` factors at its separators, without knowing the factors' names."""
    if text[:1] + text[-1:] in ("[]", "()", "{}"):
        text = text[1:-1]
    if len(set(text)) == len(text) == size and re.fullmatch("[A-Z]+|[0-9]+", text):
        return list(text)
    separator = next((signs for signs in _SIGNS[:-1] if re.search(signs, text)), r"\s+")
    return [part.strip().strip("'\"") for part in re.split(separator, text)]


def _spellings(text: str) -> Iterator[str]:
    """Yield the text as it stands, and then without its guarding apostrophe, its brackets or its numbering."""
    yield text
    if text.startswith("'"):
        yield text[1:]
    if text[0] + text[-1] in ("[]", "()", "{}", '""'):
        yield text[1:-1]
    if text.startswith("c(") and text.endswith(")"):
        yield text[2:-1]
    before, *parts = re.split(r"(?:^|[,;]?\s+)\(?(\d\d?)[.):]\s+", " ".join(text.split()))
    if parts and not before and parts[::2] == [str(step) for step in range(1, len(parts) // 2 + 1)]:
        yield " > ".join(parts[1::2])


class _Search:
    """Finds the ways to read a text as names with one kind of separator between the steps."""

    def __init__(self, reader: OrderReader, text: str, plus_joins: bool) -> None:
        self.reader, self.plus_joins = reader, plus_joins
        self.text = ""
        self.spaces: set[int] = set()
        """The places at which `text` had spaces. Names are compared without them."""
        for word in text.split():
            self.text += name_key(word)
            self.spaces.add(len(self.text))

    def readings(self, *, stray_spaces: bool) -> set[_Steps]:
        """Return up to two orders that the text can mean. With `stray_spaces`, "5 - FU" passes for 5-FU."""
        found: set[_Steps] = set()
        separators = self.reader.separators if self.plus_joins else [_PLUS, *self.reader.separators]
        paths: list[_Path] = [(separator, 0, ((),)) for separator in separators]
        for _ in range(_MAX_STEPS):
            if not paths or len(found) > 1:
                return found
            separator, start, before = paths.pop()
            order = tuple(chain(*before))
            # Where spaces separate, "1 2" is two names even if there is a factor 12.
            for index, end in self._names_at(start, stray_spaces and separator is not _SPACE):
                steps = (*before[:-1], (*before[-1], index))
                if end < len(self.text) and index not in order:
                    paths += self._continuations(separator, end, steps)
                elif end == len(self.text) and self._can_end(order, index):
                    found.add(steps)
        raise ValueError("The factors' names are too alike to tell apart here. Put each in quotation marks.")

    def _continuations(self, separator: re.Pattern[str] | None, end: int, steps: _Steps) -> Iterator[_Path]:
        """Yield the ways to go on after the name that ends here: with a new step, or within the same one."""
        if following := self._after(separator, end):
            yield separator, following, (*steps, ())
        if self.plus_joins and (following := self._after(_PLUS, end)):
            yield separator, following, steps

    def _can_end(self, order: planning.Order, last: int) -> bool:
        """Return whether the factor can be the last of the order. A loop may end with its first factor."""
        if not order:
            return self.reader.problem.is_flexible
        return last not in order or (last == order[0] and self.reader.is_cycle)

    def _after(self, separator: re.Pattern[str] | None, start: int) -> int | None:
        """Return where the next name starts, or None if the separator does not stand here."""
        if separator is _SPACE:
            return start if start in self.spaces else None
        match = separator.match(self.text, start)
        return match.end() if match and self._is_unbroken(start, match.end()) else None

    def _is_unbroken(self, start: int, end: int) -> bool:
        return self.spaces.isdisjoint(range(start + 1, end))

    def _names_at(self, start: int, stray_spaces: bool) -> Iterator[tuple[int, int]]:
        """Yield each factor whose name starts here, with the place at which the name ends."""
        text, index_of = self.text, self.reader.index_of
        if close := _QUOTES.get(text[start : start + 1]):
            # Without its space, NumPy's 'A' 'B' looks like one name with a doubled mark in it.
            for inside in (f"(?:[^{close}]|{close}{close})*", f"[^{close}]*"):
                match = re.compile(f"({inside}){close}").match(text, start + 1)
                if match and (index := index_of.get(match[1].replace(close * 2, close))) is not None:
                    yield index, match.end()
                    return
        for length in self.reader.lengths:
            end = start + length
            index = index_of.get(text[start:end]) if end <= len(text) else None
            if index is not None and (
                stray_spaces or self._is_unbroken(start, end) or len(self.reader.names[index].split()) > 1
            ):
                yield index, end
