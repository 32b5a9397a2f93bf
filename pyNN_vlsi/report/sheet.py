"""Laying text out for a terminal: an opening, and sections cut to fit one screen or two."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

MOST_LINES = 36  # a screen of 40 has room for a little output of the script's own

Item = Sequence[str]  # lines that are shown together or not at all

_FULL = "--full, or to_text(full=True), shows everything."


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]  # what matters most comes first
    header: Item = ()
    ahead: int = 1  # so many items get their room before the sections take turns
    empty: str = ""  # what follows the title if there are no items; without, nothing is shown


def laid_out(opening: Sequence[str], sections: Sequence[Section], full: bool) -> str:
    """The text. Unless it is `full`, it has at most MOST_LINES lines."""
    sections = [section for section in sections if section.items or section.empty]
    counts = every = [len(section.items) for section in sections]
    heights = (1 + len(s.header) + sum(map(len, s.items)) for s in sections)
    lines = [*opening, *[""] * (bool(sections) and not full)]
    if not full and len(lines) + sum(heights) > MOST_LINES:
        counts = _shares(sections, MOST_LINES - len(lines) - 1)
    for section, count, total in zip(sections, counts, every, strict=True):
        body = [*section.header, *(line for item in section.items[:count] for line in item)]
        shown = f" ({count:,} of {total:,})" * (count < total)
        if count:
            lines += [""] * full + [f"{section.title}{shown}:", *(f"  {line}" for line in body)]
        elif not total:
            lines += [""] * full + [f"{section.title}: {section.empty}"]
    return printable("\n".join(lines + [_FULL] * (counts != every)))


def _shares(sections: Sequence[Section], room: int) -> list[int]:
    """How many items of each section fit."""
    room -= sum(not section.items for section in sections)
    counts = [0] * len(sections)
    turns = [k for k, section in enumerate(sections) for _ in range(section.ahead)]
    for k in turns + list(range(len(sections))) * MOST_LINES:
        for item in sections[k].items[counts[k] : counts[k] + 1]:
            cost = len(item) + (0 if counts[k] else 1 + len(sections[k].header))
            if cost <= room:
                counts[k], room = counts[k] + 1, room - cost
    return counts


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of text as lines with aligned columns."""
    rows = [[printable(" ".join(cell.splitlines())) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def tabulated(title: str, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> Section:
    """A section whose items are the rows of a table."""
    lines = table([header, *rows] if header else rows)
    return Section(title, [[line] for line in lines[bool(header) :]], lines[: bool(header)])


def printable(text: str) -> str:
    """The text with escapes for what standard output cannot encode."""
    if text.isascii():
        return text
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "→".encode(encoding, "ignore"):  # PyNN puts it into the labels of projections
        text = text.replace("→", "->")
    return text.encode(encoding, "backslashreplace").decode(encoding)
