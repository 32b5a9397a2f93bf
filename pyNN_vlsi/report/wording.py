"""Figures and sentences, for a terminal or a page."""

import textwrap

WIDTH = 100


def figure(value: float | None) -> str:
    """A number to three digits, but with no exponent for thousands."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value + 0.0:.3g}"


def measured(value: float | None) -> str:
    """A figure of activity, in which anything past three decimals is dust."""
    return figure(value and round(value, 3))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def wrapped(
    text: str, lead: str = "", width: int = WIDTH, most: int | None = None, hang: str = ""
) -> list[str]:
    """Lines for a terminal, hanging from `lead`. Commands are not broken at their hyphens."""
    return textwrap.wrap(
        " ".join(text.splitlines()), width, initial_indent=lead,
        subsequent_indent=hang or " " * len(lead), break_on_hyphens=False,
        max_lines=most, placeholder=" ...",
    )  # fmt: skip


def shortened(text: str, width: int = WIDTH) -> str:
    """One line of at most this width."""
    text = " ".join(text.splitlines())
    if len(text) <= width:
        return text
    words, _, torn = text[: width - 3].rpartition(" ")
    return f"{words} ..." if words and len(torn) < 12 else f"{text[: width - 3]}..."
