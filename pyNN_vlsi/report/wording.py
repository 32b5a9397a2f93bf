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


def wrapped(text: str, lead: str = "") -> list[str]:
    """Lines for a terminal, hanging from `lead`. Commands are not broken at their hyphens."""
    indent = " " * len(lead)
    return textwrap.wrap(
        text, WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
