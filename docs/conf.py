"""Sphinx settings, and the directive that lists a chip's constants from its `spec`."""

from importlib import import_module

from docutils import nodes
from docutils.parsers.rst import Directive

from pyNN_vlsi import __version__
from pyNN_vlsi.chips.constants import constants_of

project = "pyNN.vlsi"
release = __version__
html_theme = "alabaster"
html_theme_options = {"page_width": "1100px"}
html_show_copyright = False
highlight_language = "none"


class ChipConstants(Directive):
    required_arguments = 1

    def run(self):
        constants = constants_of(import_module(self.arguments[0]))
        rows = [
            (n.lower().replace("_", " "), f"{c:g} {c.unit}", c.origin, c.reason)
            for n, c in constants.items()
        ]
        group = nodes.tgroup("", *(nodes.colspec(colwidth=width) for width in (3, 2, 1, 6)), cols=4)
        group += nodes.thead("", _row(("Constant", "Value", "Origin", "Source or reason")))
        group += nodes.tbody("", *map(_row, rows))
        return [nodes.table("", group)]


def _row(texts):
    return nodes.row("", *(nodes.entry("", nodes.paragraph(text=text)) for text in texts))


def setup(app):
    app.add_directive("chip-constants", ChipConstants)
