"""An order in one cell. Names may hold the very signs that separate them, so the text is matched, not split."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from designs import planning
from designs.planning.names import name_key
from runs.files.errors import quoted

_SIGNS = (r"[-=–—]{0,2}>{1,2}|[→⇒⟶➔➜➝➞➡⇨›»]\ufe0f?", "[,、]", ";", "[-‐‑–—−]{1,2}", r"\|", "/", "_", ",?then")
_SEPARATORS = [re.compile(signs) for signs in _SIGNS]
_SPACE = None
_NOTHING = re.compile("")
_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’"}
_MAX_LENGTH = 20_000
_MAX_STEPS = 2000
"""Names such as a, a-a and a-a-a allow more readings than could ever be tried."""

_word_key = lru_cache(maxsize=4096)(name_key)


def write_order(names: Sequence[str]) -> str:
    """`A > B > C`, with quotation marks around a name that could be taken for anything else."""
    return " > ".join(
        '"' + name.replace('"', '""') + '"' if re.search("^['“‘]|[\">→]", _word_key(name)) else name
        for name in names
    )


class OrderReader:
    def __init__(self, problem: planning.Problem) -> None:
        self.problem = problem
        self.names = [factor.name for factor in problem.factors]
        self.index_of = {name_key(name): index for index, name in enumerate(self.names)}
        self.lengths = sorted({len(key) for key in self.index_of})

    def read(self, text: str) -> planning.Order:
        """Raises `ValueError` unless the text spells exactly one order that the experiment can use."""
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"{quoted(text)} is too long to be an order.")
        for spelling in _spellings(text):
            if found := _Search(self, spelling).readings():
                if len(found) > 1:
                    raise ValueError(
                        f"{quoted(text)} can be read as more than one order. Put each name in quotation marks."
                    )
                return self.checked(found.pop())
        # No reading fits. A plain split finds the name to blame.
        separator = next((signs for signs in _SIGNS[:4] if re.search(signs, text)), r"\s+")
        self.from_names([part.strip() for part in re.split(separator, text)])
        raise ValueError(f"{quoted(text)} is not an order. Write it like {write_order(self.names[:3])}.")

    def from_names(self, names: Sequence[str]) -> planning.Order:
        order: list[int] = []
        for name in names:
            index = self.factor(name)
            if index is None:
                raise ValueError(f"{quoted(name)} is not a factor. The factors are: {', '.join(self.names)}.")
            order.append(index)
        return self.checked(tuple(order))

    def factor(self, name: str) -> int | None:
        key = _word_key(name[:300])
        return self.index_of.get(key, self.index_of.get(key.removeprefix("'")))

    def checked(self, order: planning.Order) -> planning.Order:
        if self.problem.shape == "cycle" and len(order) > 2 and order[0] == order[-1]:
            order = order[:-1]
        if len(set(order)) == len(order) == self.problem.size:
            return order
        return planning.parse_order(self.problem, self.problem.names(order))


def _spellings(text: str) -> Iterator[str]:
    """As it stands; then without the apostrophe that keeps it from being a formula; then without brackets."""
    yield text
    if text.startswith("'"):
        yield text[1:]
    if text[0] + text[-1] in ("[]", "()", "{}", '""'):
        yield text[1:-1]


class _Search:
    """Finds the ways to read a text as names with one kind of separator between them."""

    def __init__(self, reader: OrderReader, text: str) -> None:
        self.reader = reader
        self.text = ""
        self.spaces: set[int] = set()
        """Where `text` had spaces. Names are compared without them."""
        for word in text.split():
            self.text += _word_key(word) if len(word) < 100 else name_key(word)
            self.spaces.add(len(self.text))

    def readings(self) -> set[planning.Order]:
        separators = [*_SEPARATORS, _SPACE, *([_NOTHING] if self.reader.lengths == [1] else [])]
        found: set[planning.Order] = set()
        paths: list[tuple[re.Pattern[str] | None, int, planning.Order]] = [
            (each, 0, ()) for each in separators
        ]
        for _ in range(_MAX_STEPS):
            if not paths or len(found) > 1:
                return found
            separator, start, order = paths.pop()
            for index, end in self._names_at(start, spaced=separator is _SPACE):
                if end == len(self.text):
                    if index not in order or (index == order[0] and self.reader.problem.shape == "cycle"):
                        found.add((*order, index))
                elif index in order:
                    continue
                elif separator is _SPACE:
                    paths += [(separator, end, (*order, index))] if end in self.spaces else []
                elif match := separator.match(self.text, end):
                    paths.append((separator, match.end(), (*order, index)))
        raise ValueError("The factors' names are too alike to tell apart here. Put each in quotation marks.")

    def _names_at(self, start: int, *, spaced: bool) -> Iterator[tuple[int, int]]:
        """Each factor whose name starts here, and where it ends."""
        text, index_of = self.text, self.reader.index_of
        if close := _QUOTES.get(text[start : start + 1]):
            match = re.compile(f"((?:[^{close}]|{close}{close})*){close}").match(text, start + 1)
            if match and (index := index_of.get(match[1].replace(close * 2, close))) is not None:
                yield index, match.end()
                return
        for length in self.reader.lengths:
            end = start + length
            if end <= len(text) and (index := index_of.get(text[start:end])) is not None:
                # Where spaces separate, "1 2" is two names even if there is a factor 12.
                is_split = spaced and not self.spaces.isdisjoint(range(start + 1, end))
                if not is_split or len(self.reader.names[index].split()) > 1:
                    yield index, end
