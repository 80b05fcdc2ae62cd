"""Results as paragraphs and tables, rendered for a terminal or a notebook.

Every string is data here: markup, HTML and control characters in it are shown, never obeyed.
"""

import html
import io
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch

from corridor_env.support.presentation import Displayable, as_html, as_text
from corridor_env.support.words import printable

MAX_ROWS_SHOWN = 100


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells. The first `labels` columns are words, the rest numbers."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    is_code: bool = False
    """A line to copy, which is a table only so that it is never wrapped."""


@dataclass(frozen=True)
class Heading:
    text: str


Block = str | Heading | Table


@singledispatch
def blocks(result: object) -> Sequence[Block]:
    """What a result says. Registering this gives it its text, its HTML and its LaTeX."""
    raise NotImplementedError(type(result))


as_text.register(Displayable, lambda result: to_text(blocks(result)))
as_html.register(Displayable, lambda result: to_html(blocks(result)))


def to_text(document: Sequence[Block], wrap: bool = True) -> str:
    from rich import box, console, table, text

    width = shutil.get_terminal_size((100, 24)).columns
    out = io.StringIO()
    page = console.Console(file=out, width=width, color_system=None, force_jupyter=False)
    for block in _shortened(document):
        if not isinstance(block, Table):
            words = printable(block if isinstance(block, str) else block.text)
            page.print(text.Text(words), soft_wrap=not wrap)
            continue
        unicode = "utf" in (getattr(sys.stdout, "encoding", None) or "utf").lower()
        rule = box.SIMPLE_HEAD if unicode else box.MARKDOWN
        grid = table.Table(box=rule, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column, header in enumerate(block.headers):
            grid.add_column(
                text.Text(printable(header)), justify="left" if column < block.labels else "right"
            )
        for row in block.rows:
            grid.add_row(*(text.Text(printable(cell)) for cell in row))
        # A narrow terminal must not cut digits off, so tables keep their natural width.
        wide = console.Console(file=out, width=10_000, color_system=None, force_jupyter=False)
        wide.print("", grid, "")
    lines = "\n".join(line.rstrip() for line in out.getvalue().splitlines())
    return lines.replace("\n\n\n", "\n\n").strip("\n")


def to_html(document: Sequence[Block]) -> str:
    def tag(name: str, content: str, style: str = "") -> str:
        return f"<{name}{style}>{html.escape(printable(content))}</{name}>"

    def row(name: str, cells: Sequence[str], labels: int) -> str:
        align = (' style="text-align:right"', ' style="text-align:left"')
        return f"<tr>{''.join(tag(name, c, align[k < labels]) for k, c in enumerate(cells))}</tr>"

    parts = []
    for block in _shortened(document):
        if isinstance(block, Table):
            head = row("th", block.headers, block.labels)
            body = "".join(row("td", cells, block.labels) for cells in block.rows)
            parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        else:
            parts.append(tag("p", block) if isinstance(block, str) else tag("h4", block.text))
    # The classes keep a notebook's MathJax off names with dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _shortened(document: Sequence[Block]) -> list[Block]:
    shown: list[Block] = []
    for block in document:
        if isinstance(block, Table) and len(block.rows) > MAX_ROWS_SHOWN:
            shown.append(Table(block.headers, block.rows[:MAX_ROWS_SHOWN], block.labels))
            shown.append(f"{len(block.rows) - MAX_ROWS_SHOWN} more rows are in the JSON.")
        else:
            shown.append(block)
    return shown
