"""The bullets or numbers before the names of a list."""

import re
from collections.abc import Sequence

from runs.files.reading.units import is_symbol

_BULLET = re.compile(
    r"(?:[-–—*+>o]\s+(?:\[[ xX]?\]\s*)?|[•·‣◦▪■●○☐✓\uf0b7]\s*|[-*](?=[^\W\d]{4}|[A-Z]))(?P<name>\S.*)"
)
# Neither 1-butanol, 1,4-dioxane nor 2.5% agar, and not A. niger.
_NUMBER = re.compile(
    r"(?:[Ss]tep )?\(?(?P<count>\d\d?|[A-Za-z](?!\. ?[a-z]))"
    r"(?:(?:\.\)|[.):、]| [-–])(?:\s+|(?!\d))|(?<=\d)(?P<bare>\s+))(?P<name>\S.*)"
)


def bulleted(lines: Sequence[str]) -> list[str]:
    """Each line's name, or "" for a line without a mark. Empty unless most lines have one."""
    for pattern in (_BULLET, _NUMBER):
        matches = [pattern.fullmatch(line[:1000]) for line in lines]
        marked = [match for match in matches if match]
        if len(marked) > 1 and 2 * len(marked) > len(lines) and _are_marks(marked):
            return [match["name"] if match else "" for match in matches]
    return []


def _are_marks(marked: Sequence[re.Match[str]]) -> bool:
    """And no part of the names, as in -OH and -NH2, or in 1 M NaCl and 2 M KCl."""
    names = [match["name"] for match in marked]
    if marked[0].re is _BULLET:
        return any(match.start("name") > 1 or re.search("[a-z]{3}", match["name"]) for match in marked) or (
            marked[0].string[0] not in "-*"
        )
    counts = [int(it) if (it := match["count"]).isdecimal() else ord(it.lower()) - 96 for match in marked]
    is_counting = counts[0] < 2 and counts == list(range(counts[0], counts[0] + len(counts)))
    if any(match["bare"] for match in marked):
        are_plain = not any(is_symbol(name.split()[0]) or name[0] == "%" or "  " in name for name in names)
        return is_counting and are_plain and len(set(names)) == len(names)
    # An edited list may skip a number, and Markdown numbers every line 1.
    return marked[0]["count"].isdecimal() or is_counting
