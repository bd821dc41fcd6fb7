"""Titles that tell a file's tables apart, and that stay the same in the next file of the same protocol."""

import re
from collections import defaultdict
from itertools import groupby

from runs.plates.readers import labels
from runs.plates.readers.captions import Context
from runs.plates.readers.sheets import Block

MAX_TITLE = 120
_NAMES_READ = re.compile(r"label|name|read\b|wavelength|emission", re.IGNORECASE)


def titles_of(blocks: list[Block], contexts: list[Context]) -> list[str]:
    """Return a title for each block. A plate or a sheet is named only if the file has several."""
    has_plates = len({context.plate for context in contexts}) > 1
    has_sheets = len({block.sheet.table.sheet for block in blocks}) > 1
    titles = [
        _joined(
            labels.lasting(block.sheet.table.sheet) if has_sheets else "",
            context.plate if has_plates else "",
            context.caption,
            labels.lasting(block.label),
        )
        for block, context in zip(blocks, contexts, strict=True)
    ]
    for _, run in groupby(range(len(blocks)), lambda index: (id(blocks[index].sheet), blocks[index].top)):
        indices = list(run)
        for index, wavelength in zip(indices, _wavelengths([blocks[each] for each in indices]), strict=False):
            titles[index] = _joined(titles[index], f"{wavelength} nm")
    for title, indices in _alike(titles).items():
        for index in indices:
            others = {line for other in indices if other != index for line in contexts[other].lines}
            titles[index] = _joined(title, _telling_line(contexts[index], others))
    return _numbered([_shortened(title) for title in titles])


def _wavelengths(reads: list[Block]) -> list[str]:
    """Return the wavelengths of reads without labels, if one cell over their header lists one for each."""
    if len(reads) < 2 or any(read.label for read in reads):
        return []
    cells = reads[0].sheet.cells(reads[0].top - 1).values()
    lists = [cell.text.split() for cell in cells]
    fitting = [
        each for each in lists if len(each) == len(reads) and all(map(labels.WAVELENGTH.fullmatch, each))
    ]
    return fitting[0] if len(fitting) == 1 else []


def _joined(*parts: str) -> str:
    return ", ".join(dict.fromkeys(filter(None, parts)))


def _alike(titles: list[str]) -> dict[str, list[int]]:
    indices = defaultdict(list)
    for index, title in enumerate(titles):
        indices[title].append(index)
    return {title: each for title, each in indices.items() if len(each) > 1}


def _telling_line(context: Context, others: set[str]) -> str:
    """Return the nearest line that names the read, and that the tables of the same title lack."""
    lines = (line for line in context.lines if line not in others and not labels.is_of_the_day(line))
    return next((labels.lasting(line) for line in lines if _NAMES_READ.search(line)), "")


def _shortened(title: str) -> str:
    """Cut the middle out of a long title, leaving room for a number."""
    half = (MAX_TITLE - 10) // 2
    return title if len(title) <= 2 * half else f"{title[:half]}…{title[-half:]}"


def _numbered(titles: list[str]) -> list[str]:
    alike = _alike(titles)
    taken = set(titles)
    numbered = []
    for title in titles:
        unique, count = title, 0
        while (title in alike or not title) and unique in taken:
            count += 1
            unique = f"{title} ({count})" if title else f"Table {count}"
        taken.add(unique)
        numbered.append(unique)
    return numbered
