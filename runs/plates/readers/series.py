"""Recognising tables that are only the steps of a kinetic series or a spectrum."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from runs.plates.readers import labels
from runs.plates.readers.captions import Context
from runs.plates.readers.sheets import Block

_NEAR_LINES = 4
_MOST_WAVELENGTHS = 6
"""Readers take up to six wavelengths as separate reads."""
_FEWEST_EVEN_WAVELENGTHS = 5
_MOST_NUMBERED_READS = 8
"""More reads of one table that differ only in a number are a series, and so are three that count from 0."""
_ELAPSED = re.compile(r"(?<![\d:])0?0:\d\d:\d\d")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_RUNNING_NUMBER = re.compile(r"(?<!plate )\b1?\d\d?\b", re.IGNORECASE)
_FEWEST_STEPS = {labels.COUNTED_STEP: 2, labels.CLOCK: 2, labels.DURATION: 3}


def steps_of_series(blocks: list[Block], contexts: list[Context]) -> set[int]:
    """Return the indices of the blocks whose descriptions differ only in a time, or in one of many wavelengths."""
    families: dict[tuple[object, ...], dict[int, str]] = defaultdict(dict)
    for index, (block, context) in enumerate(zip(blocks, contexts, strict=True)):
        for pattern, rest, step in _steps(block, context):
            families[pattern, context.plate, rest][index] = step
    found: set[int] = set()
    for (kind, *_), members in families.items():
        if _is_series(kind, set(members.values())):
            found.update(members)
    return found


def _steps(block: Block, context: Context) -> Iterator[tuple[re.Pattern[str], object, str]]:
    """Yield each step that describes the block: its kind, the rest of the description, and the step itself."""
    label = labels.without_conditions(block.label)
    caption = context.caption
    for pattern in _FEWEST_STEPS:
        if steps := pattern.findall(label):
            yield pattern, (block.top, _timeless(label)), " ".join(steps)
    if steps := _ELAPSED.findall(label):
        yield labels.DURATION, _timeless(label), " ".join(steps)
    for line in map(labels.without_conditions, context.lines[:_NEAR_LINES]):
        if steps := labels.COUNTED_LINE.findall(line):
            yield labels.COUNTED_STEP, (_timeless(line), label), " ".join(steps)
        elif line.startswith((caption or "Time", "Time")) and (steps := _times(line)):
            yield labels.DURATION, (re.sub(r"\d+", "", _timeless(line)), label), " ".join(steps)
    if (numbers := _NUMBER.findall(label)) and "plate" not in label.casefold():
        yield _NUMBER, (block.top, _NUMBER.sub("", label)), " ".join(numbers)
    for text, other in ((label, str(block.top)), (caption, label)):
        for match in labels.WAVELENGTH.finditer(text):
            rest = re.sub(r"\d+", "", text)
            yield (
                labels.WAVELENGTH,
                (rest, other, len(labels.WAVELENGTH.findall(text[: match.start()]))),
                match[0],
            )


def _times(line: str) -> list[str]:
    """Return the times since the start that a line gives. A time of day is none."""
    return labels.DURATION.findall(line) or _ELAPSED.findall(line)


def _timeless(text: str) -> str:
    for pattern in _FEWEST_STEPS:
        text = pattern.sub("", text)
    return "".join(_RUNNING_NUMBER.sub("", text).split())


def _is_series(kind: object, steps: set[str]) -> bool:
    if kind is _NUMBER:
        return len(steps) > _MOST_NUMBERED_READS or (len(steps) > 2 and "0" in steps)
    if kind is not labels.WAVELENGTH:
        return any(kind is pattern and len(steps) >= fewest for pattern, fewest in _FEWEST_STEPS.items())
    gaps = {after - before for before, after in pairwise(sorted(map(int, steps)))}
    return len(steps) > _MOST_WAVELENGTHS or (len(steps) >= _FEWEST_EVEN_WAVELENGTHS and len(gaps) == 1)
