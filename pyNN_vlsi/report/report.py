"""The report of one mapping and its runs."""

from dataclasses import dataclass

from pyNN_vlsi import files
from pyNN_vlsi.report.contents import Contents
from pyNN_vlsi.report.html import to_html, to_notebook
from pyNN_vlsi.report.text import to_text


@dataclass(frozen=True, repr=False)
class Report(Contents):
    """What the hardware made of a network. Print it, or call `to_dict` or `to_html`."""

    def to_text(self, full: bool = False) -> str:
        """What printing shows, in under 40 lines; or with `full`, everything."""
        return to_text(self.to_dict(), full)

    def to_html(self, path: files.PathLike | None = None) -> str:
        """One self-contained page, also written to `path` if that is given."""
        page = to_html(self)
        if path is not None:
            files.write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        return to_notebook(self)

    def __repr__(self) -> str:
        return self.to_text()
