"""How studies, trials and figures show in a notebook."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

_LONGEST_CELL = 200


@dataclass(frozen=True)
class Plot:
    """The dashboard's figures of a study. A notebook shows them, and `html` is a page that needs nothing else."""

    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file."""
        Path(path).write_text(self.html, "utf-8")

    def _repr_html_(self) -> str:
        frame = 'title="The study\'s figures" sandbox="allow-scripts allow-downloads" width="100%" height="980"'
        return f'<iframe {frame} style="border: 0" srcdoc="{escape(self.html)}"></iframe>'


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Its classes keep a notebook from typesetting what lies between two dollar signs."""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{_cell(value)}</td>' for value in row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" if body else ""
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(caption)}</p>{table}</div>'


def _cell(value: object) -> str:
    return escape(
        f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)[:_LONGEST_CELL]
    )
