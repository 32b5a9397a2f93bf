"""Building HTML in which all text is escaped unless it was made here."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any


class Markup(str):
    """HTML, as opposed to text."""


def joined(*children: Any) -> Markup:
    """Markup, text and iterables of those, one after another. None and False are left out."""
    parts = []
    for child in children:
        if isinstance(child, str):
            parts.append(child if isinstance(child, Markup) else escape(child))
        elif child is not None and child is not False:
            parts.append(joined(*child))
    return Markup("".join(parts))


def tag(name: str, /, *children: Any, **attributes: Any) -> Markup:
    """An element. "p.note.wide" has two classes; `aria_label` is written aria-label."""
    name, *classes = name.split(".")
    attributes["class"] = " ".join(filter(None, classes)) or None
    given = "".join(
        f' {key.replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{given}>{joined(children)}</{name}>")


def table(header: Sequence[str], rows: Iterable[Any], kind: str) -> Markup:
    """A table that scrolls sideways if the window is too narrow for it."""
    head = tag("thead", tag("tr", (tag("th", title, scope="col") for title in header)))
    return tag("div.scroll", tag(f"table.{kind}", head, tag("tbody", rows)))


def row(*cells: Any, kind: str = "") -> Markup:
    return tag(f"tr.{kind}", (tag("td", cell) for cell in cells))


def section(title: str, lead: str | None, *body: Any) -> Markup | None:
    """A titled part of the page, or nothing if it has no body."""
    content = joined(body)
    return (
        tag("section", tag("h2", title), lead and tag("p.lead", lead), content) if content else None
    )


def folded(title: str, *body: Any) -> Markup | None:
    """What the reader can open, or nothing if there is no body."""
    content = joined(body)
    return tag("details", tag("summary", title), content) if content else None
