"""Writing and reading an order in one cell.

Names may hold the very signs that separate them, so the text is matched against the names, and not split.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from designs import planning
from designs.models import Experiment
from designs.planning.names import Written, name_key
from designs.steps import as_steps, flat
from runs.files.errors import quoted

_SIGNS = (r"[-=–—]{0,2}>{1,2}|[→⇒⟶➔➜➝➞➡⇨›»]\ufe0f?", "[,、]", ";", "[-‐‑–—−]{1,2}", r"\|", "/", "_", "then")
_SEPARATORS = [re.compile(signs) for signs in (*_SIGNS, r"\+")]
_NEEDS_QUOTES = re.compile(f"^['“‘]|\"|{_SIGNS[0]}")
_SPACE = None
_NOTHING = re.compile("")
_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’"}
_MAX_LENGTH = 20_000
_MAX_STEPS = 2000
"""The search stops here, since names such as a, a-a and a-a-a allow more readings than could ever be tried."""

_Path = tuple[re.Pattern[str] | None, int, planning.Order]
"""A separator, how far the text is read with it, and the factors so far."""


def write_order(order: Sequence[str], factors: Iterable[str] = ()) -> str:
    """Write an order like `A > B > C`. The names are quoted if any of them, or any of `factors`, needs that."""
    return write_steps(order, factors)


def write_steps(steps: Written, factors: Iterable[str] = ()) -> str:
    """Write steps like `A > B + C > D`. The names are quoted if any of them, or any of `factors`, needs that."""
    steps, keys = as_steps(steps), {name_key(name) for name in (*flat(steps), *factors)}
    if any(map(_NEEDS_QUOTES.search, keys)) or _is_plus_unclear(keys):
        steps = [['"' + re.sub('["＂]', r"\g<0>\g<0>", name) + '"' for name in step] for step in steps]
    return " > ".join(map(" + ".join, steps))


def _is_plus_unclear(keys: Collection[str]) -> bool:
    """Return whether a name begins with another name, a plus and more, so that it may pass for a shared step."""
    return any(key[:place] in keys for key in keys for place, sign in enumerate(key[:-1]) if sign == "+")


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
        if not any(_SEPARATORS[0].fullmatch(key) for key in self.index_of):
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

    def _read(self, text: str) -> planning.Order:
        """Return the order that the text spells. Raises `ValueError` unless that is exactly one usable order."""
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"{quoted(text)} is too long to be an order.")
        if self._are_names_plain and " > " in text:
            # The usual spelling, which needs no search.
            plain = tuple(index for index in map(self.factor, text.split(" > ")) if index is not None)
            if len(set(plain)) == len(plain) == text.count(">") + 1:
                return self.checked(plain)
        for spelling in _spellings(text):
            search = _Search(self, spelling)
            if found := search.readings(stray_spaces=False) or search.readings(stray_spaces=True):
                if len(found) > 1:
                    raise ValueError(
                        f"{quoted(text)} can be read as more than one order. Put each name in quotation marks."
                    )
                return self.checked(found.pop())
        # No reading fits. A plain split finds the name to blame.
        self.from_names(split_plainly(text, len(self.names)))
        raise ValueError(f"{quoted(text)} is not an order. Write it like {write_order(self.names[:3])}.")

    def from_names(self, names: Sequence[str]) -> planning.Order:
        """Return the order that these names give. Raises `UnknownNames` or another `ValueError`."""
        order = tuple(index for index in map(self.factor, names) if index is not None)
        if len(order) < len(names):
            raise UnknownNames([name for name in names if self.factor(name) is None], self.names)
        return self.checked(order)

    def _factor(self, name: str) -> int | None:
        key = name_key(name[:300])
        return self.index_of.get(key, self.index_of.get(key.removeprefix("'")))

    def checked(self, order: planning.Order) -> planning.Order:
        """Return the order without a loop's closing step. Raises `ValueError` if the experiment cannot use it."""
        if self.is_cycle and len(order) > 2 and order[0] == order[-1]:
            order = order[:-1]
        if len(set(order)) == len(order) == self.problem.size:
            return order
        return planning.parse_order(self.problem, self.problem.names(order))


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
    """Finds the ways to read a text as names with one kind of separator between them."""

    def __init__(self, reader: OrderReader, text: str) -> None:
        self.reader = reader
        self.text = ""
        self.spaces: set[int] = set()
        """The places at which `text` had spaces. Names are compared without them."""
        for word in text.split():
            self.text += name_key(word)
            self.spaces.add(len(self.text))

    def readings(self, *, stray_spaces: bool) -> set[planning.Order]:
        """Return up to two orders that the text can mean. With `stray_spaces`, "5 - FU" passes for 5-FU."""
        found: set[planning.Order] = set()
        paths: list[_Path] = [(separator, 0, ()) for separator in self.reader.separators]
        for _ in range(_MAX_STEPS):
            if not paths or len(found) > 1:
                return found
            separator, start, order = paths.pop()
            # Where spaces separate, "1 2" is two names even if there is a factor 12.
            for index, end in self._names_at(start, stray_spaces and separator is not _SPACE):
                if end < len(self.text):
                    if index not in order and (following := self._after(separator, end)):
                        paths.append((separator, following, (*order, index)))
                elif self._can_end(order, index):
                    found.add((*order, index))
        raise ValueError("The factors' names are too alike to tell apart here. Put each in quotation marks.")

    def _can_end(self, order: planning.Order, last: int) -> bool:
        """Return whether the factor can be the last of the order. A loop may end with its first factor."""
        return bool(order) and (last not in order or (last == order[0] and self.reader.is_cycle))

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
